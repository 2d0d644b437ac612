"""How the staged table holds a date.

One integer, year * 100 + month, where month 0 means that only the year is known. Null is "did not happen"
and NOT_STATED is "happened, at an unknown date".
"""

NOT_STATED = -1
EARLIEST_YEAR, LATEST_YEAR = 1000, 2999


def from_parts(year: int, month: int = 0) -> int:
    return year * 100 + month


def from_cmc(cmc: int) -> int:
    """
    >>> from_cmc(1), from_cmc(1386)
    (190001, 201506)
    """
    years, month = divmod(cmc - 1, 12)
    return from_parts(1900 + years, month + 1)


def written(date: int) -> str:
    """
    >>> written(201506), written(201500)
    ('2015-06', '2015')
    """
    year, month = divmod(date, 100)
    return f"{year}-{month:02}" if month else str(year)
