"""The command line of a study that is made of parts."""

import argparse
from collections.abc import Callable, Iterator


def main(description: str | None, *parts: Callable[[int], Iterator[str]], samples: int) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=list(by_name), help=", ".join(by_name))
    parser.add_argument("--samples", type=int, default=samples, help="simulated surveys for each figure")
    given = parser.parse_args()
    for name in given.parts:
        for table in by_name[name](given.samples):
            print(table, end="\n\n", flush=True)
