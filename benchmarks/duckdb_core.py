"""Entries and exits by region from the same staged file, in DuckDB. It has no bare years or lost dates to mind."""

import sys

import duckdb


def entries_and_exits(staged: str) -> list[tuple[str, str, int, int | None, int, float]]:
    """Progression, region, year of A, interval (None while open), women and weight. Entries are its sums."""
    columns = [row[0] for row in duckdb.execute("describe from read_parquet(?)", [staged]).fetchall()]
    births = sum(name.startswith("birth_") for name in columns)
    pairs = {"birth_to_marriage": [("born", "married")], "marriage_to_1": [("married", "birth_1")]}
    pairs["0_to_1"] = [("born", "birth_1")]
    pairs |= {f"{n}_to_{n + 1}": [(f"birth_{n}", f"birth_{n + 1}")] for n in range(1, 8)}
    pairs["8plus_to_next"] = [(f"birth_{n}", f"birth_{n + 1}") for n in range(8, births)]
    # Grouping each pair of columns by itself is faster than unpivoting them first.
    query = " union all ".join(
        f"""select '{name}', group_1, {a} // 100, {b} // 100 - {a} // 100, count(*), sum(weight)
        from read_parquet($staged)
        where {a} between 1 and interviewed and ({b} is null or {b} between {a} and interviewed)
        group by 2, 3, 4"""
        for name, own in pairs.items()
        for a, b in own
    )
    return duckdb.execute(query, {"staged": staged}).fetchall()


if __name__ == "__main__":
    entries_and_exits(sys.argv[1])
