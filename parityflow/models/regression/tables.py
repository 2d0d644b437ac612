"""From a survey to the tables of its regressions: coefficients, baseline rates and adjusted TFRs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from parityflow.flows.job import Job
from parityflow.models.regression.at_risk import AtRisk, at_risk
from parityflow.models.regression.model import NoFit
from parityflow.models.regression.options import Options
from parityflow.models.regression.progression import Fitted, fitted, standard_error
from parityflow.models.shared.result import ModelResult
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.names import BIRTHS
from parityflow.schemas.requests import AGE_AT_START, PERIOD, interacting
from parityflow.schemas.survey import MAX_BIRTHS, SONS
from parityflow.transforms.contrasts.decomposition import tfr_derivatives
from parityflow.transforms.parity.flags import FRAGILE_SHARE
from parityflow.transforms.variance.intervals import Z, p_value

_LEVEL = {"covariate": pl.String, "level": pl.String}
_ROW = {
    "progression": pl.String,
    **_LEVEL,
    **dict.fromkeys(["coefficient", "se", "adjusted_ppr", "adjusted_se"], pl.Float64),
    **{"events": pl.Int64, "small": pl.Boolean, "separated": pl.Boolean},
}
_TFR = {**_LEVEL, "adjusted_tfr": pl.Float64, "se": pl.Float64, "small": pl.Boolean}
_MOST_NAMED = 6
_MOST_CELLS = 500
# A TFR may end at a progression that has no adjusted ratio, if no more than this share of women reach it.
_NEGLIGIBLE = 0.01


def regression_tables(job: Job, options: Options) -> ModelResult:
    for name in options.references.keys() - {*options.on, *(name for term in options.on for name in interacting(term))}:
        raise InputError(
            f"--reference {name}: that is no covariate.{suggestion(name, options.on) or f' Add --on {name}.'}"
        )
    risk = at_risk(job, options, categories=options.references)
    with about(job.label):
        references = _references(risk, options.references)
        _refuse_unusable_interactions(risk, references)
        fits, failures, dropped = _fit_each(risk, references)
        if not fits or (failures and options.progression):
            raise InputError(
                next(iter(failures), "no progression can be fitted with these covariates. Choose another.")
            )
    rows = [row | {"progression": name} for name, own in fits.items() for row in own.rows]
    rows_of_levels = pl.DataFrame(rows, _ROW).fill_nan(None)
    said = risk.messages
    said.warnings += [
        *risk.lost_dates(),
        *_dropped(dropped),
        *(f"{failure} It is left out." for failure in failures),
        *_separated(rows_of_levels, risk),
        *_lacking_cells(fits),
        *_ages_differ(risk),
    ]
    said.notes.append(
        f"The period is {risk.years[0]} to {risk.years[1]}. The fit is not corrected for age truncation or lost dates, "
        "and the p-values are not adjusted for their number."
    )
    said.notes += _of_interactions(risk, references)
    tables = {
        "coefficients": _coefficients(rows_of_levels),
        "tfr": pl.DataFrame(list(_tfrs(fits, risk)), _TFR, orient="row"),
        "rates": pl.concat(own.rates.select(pl.lit(name).alias("progression"), pl.all()) for name, own in fits.items()),
    }
    figures: dict[str, Any] = {"first_year": risk.years[0], "last_year": risk.years[1], "references": references}
    figures["interactions"] = [":".join(pair) for pair in risk.interactions]
    figures["slopes"] = [":".join(pair) for pair in risk.interactions if not references.keys() >= set(pair)]
    surveys = risk.analysis.survey.rounds or [risk.analysis.survey]
    figures["design"] = {
        "weights": ["weight" in survey.columns for survey in surveys],
        "clusters": [survey.design.cluster is not None for survey in surveys],
        "strata": [survey.design.stratum is not None for survey in surveys],
    }
    return ModelResult(tables, said, figures | {"women_dropped": dropped["woman"].n_unique()})


def _references(risk: AtRisk, asked: Mapping[str, str]) -> dict[str, str]:
    """For each covariate of categories: the level that was asked for, or its first."""
    found = {}
    for name, column in risk.covariates.items():
        if column == SONS:
            levels = list(map(str, range(min(risk.analysis.survey.most_births, MAX_BIRTHS) + 1)))
        elif column == PERIOD:
            levels = list(risk.periods)
        elif risk.women.schema.get(column) == pl.Enum:
            levels = risk.women[column].drop_nulls().unique().sort().to_list()
        elif name in asked:
            raise InputError(f"--reference {name}: that covariate is a number, and has no levels. Leave it out.")
        else:
            continue
        if not levels:
            raise InputError(f"--on {name}: the column is empty. Choose another.")
        wanted = asked.get(name, levels[0])
        fitting = [level for level in levels if level == wanted] or [
            x for x in levels if x.casefold() == wanted.casefold()
        ]
        if not fitting:
            hint = suggestion(wanted, levels) or f" Its levels are {', '.join(levels[:20])}."
            raise InputError(f"--reference: {name} has no level '{wanted}'.{hint}")
        found[name] = fitting[0]
    return found


def _refuse_unusable_interactions(risk: AtRisk, references: Mapping[str, str]) -> None:
    for pair in risk.interactions:
        if references.keys().isdisjoint(pair):
            raise InputError(
                f"--on {':'.join(pair)}: both are numbers, and an interaction needs categories. If one holds codes, "
                "name its reference with --reference."
            )
        columns = [risk.covariates[name] for name in pair if name in references]
        sizes = [risk.women[one].n_unique() if one in risk.women else len(risk.periods) or 1 for one in columns]
        if (cells := int(np.prod(sizes))) > _MOST_CELLS:
            raise InputError(
                f"--on {':'.join(pair)} has {cells:,} cells, and the limit is {_MOST_CELLS}. Merge levels under "
                "[recode.NAME] in a survey file."
            )


def _fit_each(risk: AtRisk, references: Mapping[str, str]) -> tuple[dict[str, Fitted], list[str], pl.DataFrame]:
    """The fits; why the others failed; and each woman at risk who was dropped, with the covariate that she lacks."""
    fits, failures = {}, []
    dropped = [pl.DataFrame(schema={"woman": risk.women.schema["woman"], "covariate": pl.String})]
    for progression in risk.progressions:
        columns, spells = risk.covariates_of(progression), risk.spells(progression)
        if risk.covariates and not columns:
            if len(risk.progressions) == 1:
                failures.append(
                    f"{progression.name}: {' and '.join(risk.covariates)} has no meaning before a first birth."
                )
            continue
        for name, column in columns.items():
            dropped.append(spells.filter(pl.col(column).is_null()).select("woman", covariate=pl.lit(name)))
        spells = spells.drop_nulls(list(columns.values())) if columns else spells
        try:
            if spells.is_empty():
                raise NoFit("no one is at risk in the period with her parity and every covariate known.")
            fits[progression.name] = fitted(spells, columns, references, risk.interactions, risk.analysis.stratum_sizes)
        except NoFit as error:
            failures.append(f"{progression.name}: {error}")
    return fits, failures, pl.concat(dropped).unique(maintain_order=True)


def _coefficients(rows: pl.DataFrame) -> pl.DataFrame:
    b, se = pl.col("coefficient"), pl.col("se")
    ratios = {"hazard_ratio": b, "lower": b - Z * se, "upper": b + Z * se}
    return rows.select(
        *("progression", *_LEVEL, "coefficient", "se"),
        *(value.clip(upper_bound=700).exp().alias(name) for name, value in ratios.items()),
        p_value(b / se).alias("p"),
        *("adjusted_ppr", "adjusted_se", "events", "small"),
    )


def _tfrs(fits: Mapping[str, Fitted], risk: AtRisk) -> Iterator[tuple[Any, ...]]:
    """Equation 2 from each level's adjusted ratios. A progression that lacks the level ends the sum."""
    is_whole = set(BIRTHS) <= {progression.name for progression in risk.progressions}
    if BIRTHS[0] not in fits or not is_whole or risk.analysis.settings.max_entry_age:
        return
    sizes = risk.analysis.stratum_sizes
    stratum = np.zeros(sizes.sum(), np.intp)
    stratum[risk.women["cluster"].to_numpy()] = risk.women["stratum"].to_numpy()
    small = {(name, row["covariate"], row["level"]): row["small"] for name, own in fits.items() for row in own.rows}
    for level in fits[BIRTHS[0]].ratios:
        known = {name: fits[name] for name in BIRTHS if name in fits and level in fits[name].ratios}
        ratios = np.array([known[name].ratios[level][0] if name in known else 0.0 for name in BIRTHS])
        terms = np.zeros(len(stratum))
        for name, slope in zip(BIRTHS, tfr_derivatives(ratios), strict=True):
            if name in known:
                terms[known[name].clusters] += slope * known[name].ratios[level][1]
        reaching = np.cumprod([1, *ratios])
        # An interaction's cells run out while many women are still to be counted.
        if risk.interactions and any(reaching[n] > _NEGLIGIBLE for n, name in enumerate(BIRTHS) if name not in known):
            continue
        thin = [small.get((name, *level), True) for name in BIRTHS]
        rests_on_few = reaching[thin.index(True)] > FRAGILE_SHARE * reaching[1:].sum() if any(thin) else False
        yield *level, reaching[1:].sum(), standard_error(terms, stratum, sizes) or None, bool(rests_on_few)


def _dropped(dropped: pl.DataFrame) -> Iterator[str]:
    if dropped.height:
        counts = ", ".join(
            f"{name} {count:,}" for name, count in dropped.group_by("covariate", maintain_order=True).len().rows()
        )
        yield f"{dropped['woman'].n_unique():,} women at risk are dropped for a missing covariate: {counts}."


def _separated(rows: pl.DataFrame, risk: AtRisk) -> Iterator[str]:
    named = [
        f"{name} {level} in {progression}"
        for progression, name, level in rows.filter("separated")["progression", *_LEVEL].rows()
    ]
    if named:
        more = f"; and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        terms = rows.filter("separated")["covariate"].unique(maintain_order=True)
        names = (name for term in terms for name in ([term] if term in risk.covariates else interacting(term)))
        own = [f"[recode.{name}]" for name in dict.fromkeys(names) if name in risk.analysis.survey.covariates]
        merge = (
            f"Merge them with other levels under {' or '.join(own)} in a survey file, or choose" if own else "Choose"
        )
        yield (
            f"These levels have no events, or only events (separation): {'; '.join(named[:_MOST_NAMED])}{more}. They "
            f"have no coefficient, and where one is the reference, nor have the others. {merge} a longer period."
        )


def _lacking_cells(fits: Mapping[str, Fitted]) -> Iterator[str]:
    if names := [name for name, own in fits.items() if own.lacks_cells]:
        yield (
            f"In {', '.join(names)}, an interaction has cells with too few women or events. The coefficients, adjusted "
            "ratios and TFRs that depend on them are left out."
        )


def _ages_differ(risk: AtRisk) -> Iterator[str]:
    """Within one survey, the women at risk in an earlier period are the younger ones."""
    from_a_birth = not all(progression.from_own_birth for progression in risk.progressions)
    if risk.periods and from_a_birth and AGE_AT_START not in risk.covariates.values():
        yield (
            "If the survey had an upper age limit, earlier years lack the oldest women, which raises their hazards "
            f"and can pass for a decline. Check the periods' hazard ratios with --on {AGE_AT_START}."
        )


def _of_interactions(risk: AtRisk, references: Mapping[str, str]) -> Iterator[str]:
    for first, second in risk.interactions:
        at = {name: references.get(name, "its mean among those at risk") for name in (first, second)}
        cells = " Its adjusted figures set both." * (first in references and second in references)
        yield (
            f"The hazard ratios of {first} hold where {second} is {at[second]}, and those of {second} where {first} "
            f"is {at[first]}. Those of {first}:{second} multiply them elsewhere.{cells}"
        )
