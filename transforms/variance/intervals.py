"""95% confidence intervals, and p-values."""

import math
from statistics import NormalDist
from typing import Literal

import numpy as np
import polars as pl

Z = NormalDist().inv_cdf(0.975)


def p_value(z: pl.Expr) -> pl.Expr:
    """Two-sided, from the normal distribution."""
    tails = np.vectorize(math.erfc, otypes=[float])
    return (z.abs() / math.sqrt(2)).map_batches(lambda x: pl.Series(tails(x.to_numpy()), nan_to_null=True), pl.Float64)


def bounds(estimate: str, scale: Literal["logit", "log", "plain"], prefix: str = "") -> list[pl.Expr]:
    """The columns se, lower and upper, from a column of errors that is dropped where the estimate is at a bound."""
    value = pl.col(estimate)
    se = pl.when(value > 0, (value < 1) | (scale != "logit")).then(f"{prefix}se")

    def end(sign: int) -> pl.Expr:
        if scale == "logit":
            return 1 / (1 + (1 - value) / value * (-sign * Z * se / (value * (1 - value))).exp())
        if scale == "log":
            return value * (sign * Z * se / value).clip(upper_bound=50).exp()
        return (value + sign * Z * se).clip(lower_bound=0)

    return [se.alias(f"{prefix}se"), end(-1).alias(f"{prefix}lower"), end(1).alias(f"{prefix}upper")]
