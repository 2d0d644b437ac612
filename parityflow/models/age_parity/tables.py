"""Rosenberg and Thomas's model: evaluated, or fitted to rates, and the Markov chain on either."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from parityflow.models.age_parity.fit import FITTED_AGES, AgeParityFit, Criterion, fit_age_parity
from parityflow.models.age_parity.model import LAST_STATE, AgeParityModel, parity_chain, per_ever_married
from parityflow.models.age_parity.sources import Surface, shares_married, surfaces
from parityflow.models.shared.checks import refuse_unused
from parityflow.models.shared.result import ModelResult, frame
from parityflow.models.shared.year_spans import span_text, years_in
from parityflow.readers.aggregates.grid import Reading
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats, Mask
from parityflow.schemas.errors import InputError

_STATES = [*(f"parity_{parity}" for parity in range(LAST_STATE)), f"parity_{LAST_STATE}plus"]
_MODEL_AGES = np.arange(14, 50)
# A chain must begin by the first age to hold all first births, and reach the second to be near completed fertility.
_CHAIN_FROM, _CHAIN_TO = 15, 45
_FEW_WOMEN = 125
_MANY = 0.02
_COVERED = 0.8
_MEAN_PARITY = f"mean_parity counts {LAST_STATE}+ as {LAST_STATE}."


def model_tables(**parameters: Any) -> ModelResult:
    """The tables `probabilities`, `parities` and `chain`, for these parameters and otherwise the paper's."""
    model = replace(AgeParityModel(), **{name: value for name, value in parameters.items() if value is not None})
    b = model.probability(_MODEL_AGES[:, None], np.arange(LAST_STATE))
    chain = _chain(_MODEL_AGES[0], parity_chain(b)).select(pl.lit("model").alias("rates"), pl.all())
    scale = ", ".join(f"{one:g}" for one in model.scale)
    messages = Messages(
        notes=[f"lambda {model.spacing:g}, m1 {model.menarche:g}, m2 {model.menopause:g}, A {scale}.", _MEAN_PARITY],
        warnings=[f"Below age {FITTED_AGES[0]} the model is far above observed rates, and so its chain is too."],
    )
    probabilities = frame({"age": _MODEL_AGES, **dict(zip(_STATES, b.T, strict=False))})
    return ModelResult({"probabilities": probabilities, "parities": chain.tail(1), "chain": chain}, messages)


def age_parity_tables(
    source: Path,
    *,
    country: str | None = None,
    group: str | None = None,
    periods: Sequence[str] | None = None,
    cohorts: Sequence[str] | None = None,
    ages: str | None = None,
    by_parity: bool = False,
    spacing: float | None = None,
    criterion: Criterion = "probability",
    married: Path | None = None,
    single_births: bool = False,
    decimal: str | None = None,
) -> ModelResult:
    """The tables `fit`, `parities`, `rates` and `chain`."""
    reading = Reading(Messages(), country, decimal)
    age_range = FITTED_AGES if ages is None else years_in(ages)
    if not source.is_dir() and not (married and married.is_dir()):
        refuse_unused("chooses the rows of a run", group=group)
    found = surfaces(source, group, periods, cohorts, reading)
    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    # Each caution is given once, with all the periods or cohorts that it applies to.
    cautions: dict[str, list[str]] = defaultdict(list)
    for surface in found:
        said: list[str] = []
        shares = np.ones(len(surface.ages))
        if married is not None:
            shares = shares_married(married, group, surface, age_range[0], reading)
        target = per_ever_married(surface.q, shares)
        in_range = (surface.ages >= age_range[0]) & (surface.ages <= age_range[1])
        if (target[in_range] > 1).any():
            said.append("Rates above 1 are left out of the fit")
        if (~np.isnan(target[in_range])).any(axis=1).sum() < _COVERED * (age_range[1] - age_range[0] + 1):
            said.append(f"The rates cover only part of ages {span_text(*age_range)}, so the fit is not comparable")
        try:
            fit = fit_age_parity(
                surface.ages,
                np.where(target > 1, np.nan, target),
                surface.women,
                by_parity=by_parity,
                spacing=spacing,
                criterion=criterion,
                age_range=age_range,
            )
        except InputError as error:
            if len(found) == 1:
                raise InputError(f"{source}: {error}") from None
            said.append(f"There is no fit: {str(error).rstrip('.')}")
            fit = None
        tables = _tables(replace(surface, repeats=None) if single_births else surface, fit, shares, in_range, said)
        keys = [
            pl.lit(surface.first_year, pl.Int64).alias("first_year"),
            pl.lit(surface.last_year, pl.Int64).alias("last_year"),
        ]
        for name, table in tables.items():
            parts[name].append(table.select(pl.lit(surface.kind).alias("basis"), *keys, pl.all()))
        for caution in said:
            cautions[caution].append(surface.years)
    if not parts["fit"]:
        raise InputError(f"{source}: {next(caution for caution in cautions if 'no fit' in caution)}.")
    for caution, years in cautions.items():
        where = f"{found[0].kind} {', '.join(years)}" if len(years) < len(found) else f"every {found[0].kind}"
        reading.messages.warnings.append(f"{caution}." if len(found) == 1 else f"{caution} ({where}).")
    reading.messages.notes.append(
        f"The fit is to ages {span_text(*age_range)}{', per ever-married woman' if married else ''}. The fitted chain "
        f"keeps the observed rates at other ages. {_MEAN_PARITY}"
    )
    names = ["fit", "parities", "rates", "chain"]
    return ModelResult({name: pl.concat(parts[name], how="diagonal") for name in names}, reading.messages)


def _tables(
    surface: Surface, fit: AgeParityFit | None, shares: Floats, in_range: Mask, said: list[str]
) -> dict[str, pl.DataFrame]:
    parities = np.arange(surface.q.shape[1])
    fitted = np.full_like(surface.q, np.nan)
    tables = {}
    if fit is not None:
        tables["fit"] = _fit(fit, said)
        fitted[in_range] = fit.model.probability(surface.ages[in_range, None], parities)
    if surface.women is not None and in_range.any() and np.median(surface.women[in_range].sum(axis=1)) < _FEW_WOMEN:
        said.append(f"Most ages have under {_FEW_WOMEN} women: pooling more years is safer")
    tables["rates"] = frame(
        {
            "age": np.repeat(surface.ages, len(parities)).astype(np.int64),
            "parity": np.tile(parities, len(surface.ages)),
            "women": np.nan if surface.women is None else surface.women.ravel(),
            "observed": surface.q.ravel(),
            "normalised": per_ever_married(surface.q, shares).ravel(),
            "fitted": fitted.ravel(),
        }
    )
    # The chain is for all women, so a fit per ever-married woman is turned back.
    smoothed = np.where(in_range[:, None], fitted * shares[:, None], surface.q)
    chains = _chains(surface, {"observed": surface.q} | ({} if fit is None else {"fitted": smoothed}), said)
    return tables | {"chain": chains, "parities": chains.filter(pl.col("age") == pl.max("age"))}


def _fit(fit: AgeParityFit, said: list[str]) -> pl.DataFrame:
    model = fit.model
    if fit.at_bound:
        said.append("A parameter stopped at its bound, so the estimates trace a curve and have no biological meaning")
    if model.spacing < 0:
        said.append("lambda is negative: the rates fall with parity, where the model expects them to rise")
    scales = {f"A_{parity}": scale for parity, scale in enumerate(model.scale)}
    row = {"lambda": model.spacing, "m1": model.menarche, "m2": model.menopause}
    row |= scales if len(scales) > 1 else {"A": model.scale[0]}
    errors = {"rmse": fit.rmse, "relative_rmse": fit.relative_rmse, "cells": fit.cells, "at_bound": fit.at_bound}
    return pl.DataFrame([row | errors])


def _chains(surface: Surface, rates: dict[str, Floats], said: list[str]) -> pl.DataFrame:
    """Each chain runs from the first age that has a rate until one that has none."""
    seen = np.asarray(~np.isnan(surface.q).all(axis=1))
    start = int(seen.argmax())
    end = start + int(np.append(seen[start:], False).argmin())
    chains = []
    for name, q in rates.items():
        repeats = None if surface.repeats is None else surface.repeats[start:end]
        shares = (
            parity_chain(np.minimum(np.nan_to_num(q[start:end]), 1), repeats)
            if seen.any()
            else np.zeros((0, len(_STATES)))
        )
        chains.append(_chain(int(surface.ages[start]), shares).select(pl.lit(name).alias("rates"), pl.all()))
        if name == "observed" and seen.any() and surface.ages[start] <= _CHAIN_FROM:
            _judge_chain(shares, q[start:end], int(surface.ages[end - 1]) + 1, said)
    if not seen.any() or surface.ages[start] > _CHAIN_FROM:
        said.append(f"There is no chain, since the rates begin after age {_CHAIN_FROM}")
        return chains[0].clear()
    return pl.concat(chains)


def _judge_chain(shares: Floats, q: Floats, age: int, said: list[str]) -> None:
    if age < _CHAIN_TO:
        said.append(f"The rates end before age {_CHAIN_TO}, so the chain's parities are not completed ones")
    states = q[:, np.minimum(np.arange(LAST_STATE), q.shape[1] - 1)]
    if (shares[:-1, :-1] * np.isnan(states)).sum() > _MANY * len(q):
        said.append(f"Over {_MANY:.0%} of the chain's years are lived in cells with no rate, which give no births")
    if (states > 1).any():
        said.append("Rates above 1 count as 1 in the chain")
    if shares[-1, -1] > _MANY:
        said.append(f"Over {_MANY:.0%} of women reach parity {LAST_STATE}+, so mean_parity is below total fertility")


def _chain(first_age: int, shares: Floats) -> pl.DataFrame:
    means = shares @ np.arange(LAST_STATE + 1)
    states = dict(zip(_STATES, shares.T, strict=True))
    return frame({"age": first_age + np.arange(len(shares)), "mean_parity": means, **states})
