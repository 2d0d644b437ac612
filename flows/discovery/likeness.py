"""Whether two files hold the same women, from summaries of their dates.

A sample is exact enough to find a small extract, but a hash of one history can be guessed, so it stays in the private
cache. A signature is 512 majority votes of all the mothers. It holds no one's record, and is kept with the results.
"""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import BaseModel

from parityflow.schemas.survey import birth

_SAMPLED = 10_000
_FEWEST_TO_JUDGE = 10
# Dates without months make many women of two surveys look alike by chance, but not this many.
_MOSTLY = 0.8
_WORDS, _FEWEST_MOTHERS, _AT_ONCE = 8, 25, 100_000
# Unrelated surveys give 0, with an error of 0.07. A survey and a quarter of its women give 0.5.
_LEAST_COSINE = 0.3


class Sample(BaseModel, frozen=True, ser_json_bytes="base64", val_json_bytes="base64"):
    digest: int
    """The same for the same dates and weights, in any format or order."""
    lowest_hashes: bytes = b""
    """Of the birth histories. The lowest are a sample that two files of the same women draw alike."""

    def has_the_women_of(self, other: "Sample") -> bool:
        """Whether most women of the smaller survey are in the larger."""
        if self.digest == other.digest:
            return True
        both = [np.frombuffer(one.lowest_hashes, np.uint64) for one in (self, other)]
        ends = [hashes[-1] for hashes in both if len(hashes) == _SAMPLED]
        ours, theirs = (hashes[hashes <= min(ends)] if ends else hashes for hashes in both)
        fewer = min(len(ours), len(theirs))
        return fewer >= _FEWEST_TO_JUDGE and len(np.intersect1d(ours, theirs)) >= _MOSTLY * fewer


def sample_of(women: pl.LazyFrame, most_births: int) -> Sample:
    dates = ["born", "interviewed", *map(birth, range(1, most_births + 1))]
    # A sum over her dates, so that empty columns of births change nothing.
    history = pl.sum_horizontal(
        pl.when(pl.col(name).is_not_null()).then(pl.col(name).cast(pl.Int64).hash(seed) // 64)
        for seed, name in enumerate(dates)
    ).hash()
    weighted = history ^ (pl.col("weight") / pl.mean("weight")).round(3).hash()
    of_two = women.filter(pl.col(birth(2)).is_not_null()) if most_births > 1 else women.clear()
    lowest = of_two.select(history.unique().sort().head(_SAMPLED)).collect().to_series()
    return Sample(
        digest=women.select((weighted // 2**32).sum()).collect().item(), lowest_hashes=lowest.to_numpy().tobytes()
    )


def signature_of(women: pl.LazyFrame) -> str:
    """The SimHash of the mothers' own births and first two children's, which a later wave of a panel leaves alone.

    Empty if there are too few of them to hide among.
    """
    born, first, second = (pl.col(name).fill_null(0).clip(0).cast(pl.UInt64) for name in ("born", birth(1), birth(2)))
    dates = women.filter(first > 0).select(((born * 2**20 + first) * 2**20 + second).unique()).collect().to_series()
    if len(dates) < _FEWEST_MOTHERS:
        return ""
    votes = np.zeros(64 * _WORDS, np.int64)
    for start in range(0, len(dates), _AT_ONCE):
        words = _mixed(
            dates[start : start + _AT_ONCE].to_numpy()[:, None] * _WORDS + np.arange(_WORDS, dtype=np.uint64)
        )
        votes += np.unpackbits(words.astype("<u8").view(np.uint8), axis=1).sum(axis=0, dtype=np.int64)
    return np.packbits(2 * votes > len(dates)).tobytes().hex()


def are_alike(one: str, other: str) -> bool | None:
    """Whether two signatures are of mostly the same women. None if either is missing."""
    if not (one and other):
        return None
    differing = (int(one, 16) ^ int(other, 16)).bit_count()
    return math.cos(math.pi * differing / (64 * _WORDS)) > _LEAST_COSINE


def _mixed(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finaliser. Polars' own hashes change between its versions."""
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        numbers = (numbers ^ (numbers >> np.uint64(shift))) * np.uint64(factor)
    return numbers ^ (numbers >> np.uint64(31))
