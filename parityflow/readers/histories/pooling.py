"""Several staged surveys as one staged table, whose column `survey_number` says which survey a woman is from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from parityflow.readers import staging
from parityflow.readers.areas import respelling
from parityflow.readers.histories import shares
from parityflow.readers.histories.columns.recoding import not_found
from parityflow.readers.histories.reissues import refuse_the_same_women
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import PoolWeights
from parityflow.schemas.notices import Notice, caution
from parityflow.schemas.survey import NO_GROUP, Design, Dimension, Observation, Progression, Survey, birth


def pooled(members: Mapping[str, Path], weights: PoolWeights, target: Path, without: tuple[str, ...] = ()) -> Path:
    """`members` are staged surveys by name. The pool has what all of them have, `without` these groupings."""
    rounds = [staging.survey(path).model_copy(update={"label": name}) for name, path in members.items()]
    tables = [staging.women(path) for path in members.values()]
    refuse_the_same_women(dict(zip(members, tables, strict=True)))
    notices = [notice.about(survey.label) for survey in rounds for notice in survey.notices]
    region_draft, of_draft = respelling.draft(dict(zip(members, zip(rounds, tables, strict=True), strict=True)))
    tables, of_spellings = respelling.respelt(rounds, tables)
    notices += [*of_draft, *of_spellings]
    notices += not_found(
        entry for entry in rounds[0].unmatched_of_pool if all(entry in survey.unmatched_of_pool for survey in rounds)
    )
    progressions = _progressions(rounds, notices)
    doubts = list(shares.doubts(rounds, tables, without))
    notices += [doubt.notice for doubt in doubts]
    withheld = (*without, *(doubt.grouping for doubt in doubts if not doubt.is_overruled))
    dimensions, own_columns = _dimensions(rounds, tables, notices, withheld)
    overruled = [name for survey in rounds for name in survey.overruled]
    overruled += [doubt.notice.code for doubt in doubts if doubt.is_overruled]
    covariates = _covariates(rounds, tables, own_columns, notices)
    shared = set.intersection(*(set(table.collect_schema()) for table in tables))
    most_births = max(survey.most_births for survey in rounds)
    events = {name for progression in progressions for pair in progression.pairs for name in pair}
    events |= {"born", "interviewed", *map(birth, range(1, most_births + 1))}
    kept = sorted(events | {name for name in shared if name.startswith("imputed_") or name in ("children", "married")})

    observed = [survey.observation for survey in rounds if survey.observation]
    # An ordinary survey's women are observed from birth, and never return.
    unless_present = (
        {"observed_from": pl.lit(None, pl.Int32), "orders_stated": pl.lit(False), "returned": pl.lit(False)}
        if observed
        else {}
    )
    has_sexes = all(survey.has_sexes for survey in rounds)
    kept += [name for name in ("boys", "girls", "since_date", "until_date") if name in shared]

    sizes: list[int] = []
    parts = []
    for number, (survey, table, scale) in enumerate(zip(rounds, tables, _scales(tables, weights), strict=True)):
        present = table.collect_schema()
        parts.append(
            table.select(
                *(name if name in present else pl.lit(None, pl.Int32).alias(name) for name in kept),
                **{name: name if name in present else value for name, value in unless_present.items()},
                **own_columns[number],
                weight=pl.col("weight") * scale,
                cluster=pl.col("cluster") + sum(sizes),
                stratum=pl.col("stratum") + len(sizes),
                survey_number=pl.lit(number, pl.Int32),
            )
        )
        sizes += survey.design.clusters_by_stratum
    pl.concat(parts).sink_parquet(target, compression="lz4")

    def listed(values: list[str | None]) -> str | None:
        return ", ".join(dict.fromkeys(filter(None, values))) if all(values) else None

    samples = {survey.sample for survey in _with_tfr(rounds)}
    orphans = [survey.births_without_a_woman for survey in rounds if survey.births_without_a_woman is not None]
    columns = {role: listed([survey.columns.get(role) for survey in rounds]) for role in rounds[0].columns}
    rule = f"in the proportions {list(weights)}" if isinstance(weights, tuple) else f"by the rule {weights}"
    whole = Survey(
        label=None,
        layout=listed([survey.layout for survey in rounds]) or "",
        recognised_because="each survey of the pool is read by its own file",
        columns={role: names for role, names in columns.items() if names},
        mapping={},
        fieldwork=(min(survey.fieldwork[0] for survey in rounds), max(survey.fieldwork[1] for survey in rounds)),
        sample="mothers" if "mothers" in samples else "ever_married" if "ever_married" in samples else "all_women",
        design=Design(
            cluster=listed([survey.design.cluster for survey in rounds]),
            stratum=listed([survey.design.stratum or "the survey" for survey in rounds]),
            clusters_by_stratum=tuple(sizes),
        ),
        women=sum(survey.women for survey in rounds),
        oldest=min(survey.oldest for survey in rounds),
        most_births=most_births,
        births_without_a_woman=sum(orphans) if orphans else None,
        by_month=all(survey.by_month for survey in rounds),
        intervals_by_month=all(survey.intervals_by_month for survey in rounds),
        left_out=sum((Counter(survey.left_out) for survey in rounds), Counter()),
        dimensions=dimensions,
        merged={one.name: rounds[0].merged[one.name] for one in dimensions if one.name in rounds[0].merged},
        progressions=progressions,
        dates_by_month=sum(survey.dates_by_month for survey in rounds),
        dates_by_year=sum(survey.dates_by_year for survey in rounds),
        parity_known=all(survey.parity_known for survey in rounds),
        births_from=max((survey.births_from for survey in rounds if survey.births_from), default=None),
        observation=Observation(
            returns=sum(one.returns for one in observed),
            earlier_births_unknown=any(one.earlier_births_unknown for one in observed),
        )
        if observed
        else None,
        of_everyone=rounds[0].of_everyone,
        has_sexes=has_sexes,
        covariates=covariates,
        restricted_to=_restrictions(rounds),
        overruled=tuple(dict.fromkeys(overruled)),
        region_draft=tuple(region_draft),
        rounds=tuple(rounds),
        notes=(f"It pools {', '.join(members)}, weighted {rule}. The table `overlap` compares them.",),
        notices=tuple(notices),
    )
    target.with_suffix(".json").write_text(whole.model_dump_json(), encoding="utf-8")
    return target


def _with_tfr(rounds: list[Survey]) -> list[Survey]:
    """The rounds that can give a TFR, or all of them if none can."""
    return [survey for survey in rounds if not survey.lacks_the_childless] or rounds


def _restrictions(rounds: list[Survey]) -> tuple[str, ...]:
    """A clause that does not hold for every survey names those that it holds for."""
    holders: dict[str, list[str]] = {}
    for survey in rounds:
        for clause in survey.restricted_to:
            holders.setdefault(clause, []).append(str(survey.label))
    return tuple(
        clause if len(names) == len(rounds) else f"{clause} (in {', '.join(names)})"
        for clause, names in holders.items()
    )


def _scales(tables: list[pl.LazyFrame], weights: PoolWeights) -> list[float]:
    sums = [table.select(pl.len(), pl.sum("weight")).collect().row(0) for table in tables]
    if weights == "as_given":
        return [1.0] * len(tables)
    if weights == "sample_size":
        return [women / weight for women, weight in sums]
    parts = [1.0] * len(tables) if weights == "equal" else list(weights)
    if len(parts) != len(tables):
        raise InputError(f"pool_weights has {len(parts)} numbers for {len(tables)} surveys. Give one for each.")
    everyone = sum(women for women, _ in sums)
    return [everyone * part / sum(parts) / weight for part, (_, weight) in zip(parts, sums, strict=True)]


def _progressions(rounds: list[Survey], notices: list[Notice]) -> tuple[Progression, ...]:
    versions: dict[str, list[Progression]] = {}
    for progression in (progression for survey in [*_with_tfr(rounds), *rounds] for progression in survey.progressions):
        versions.setdefault(progression.name, []).append(progression)

    def is_in_every_round(progression: Progression) -> bool:
        """A round that lacks the childless need not have the progressions in which it does not count."""
        counting = _with_tfr(rounds) if progression.from_own_birth or progression.name == "marriage_to_1" else rounds
        return all(progression.name in survey.progression_names for survey in counting)

    shared = {
        name: max(own, key=lambda progression: len(progression.pairs))
        for name, own in versions.items()
        if is_in_every_round(own[0]) and len({progression.pairs[0] for progression in own}) == 1
    }
    if lacking := [name for name in versions if name not in shared]:
        said = f"The pool leaves out the progressions that its surveys do not share: {', '.join(lacking)}."
        notices.append(caution("unshared_progressions", said))
    return tuple(shared.values())


def _dimensions(
    rounds: list[Survey], tables: list[pl.LazyFrame], notices: list[Notice], without: tuple[str, ...]
) -> tuple[tuple[Dimension, ...], list[dict[str, pl.Expr]]]:
    """The shared groupings, and for each survey its columns of groups and factors under the pool's names."""
    by_name = [{one.name: one for one in survey.dimensions if one.name not in without} for survey in rounds]
    dimensions = []
    columns: list[dict[str, pl.Expr]] = [{} for _ in rounds]
    for position, name in enumerate(name for name in by_name[0] if all(name in own for own in by_name)):
        versions = [own[name] for own in by_name]
        names = []
        for part, originals in enumerate(zip(*(version.columns for version in versions), strict=False)):
            names.append(f"group_{position}_{part}")
            # A round samples only some of a map's small areas, and each round has said which it lacks by name.
            said = [] if versions[0].neighbours else notices
            for own, labels in zip(columns, _matched(rounds, tables, originals, name, said), strict=True):
                own[names[-1]] = labels
        married = [
            version
            for version, survey in zip(versions, rounds, strict=True)
            if survey.ever_married and survey in _with_tfr(rounds)
        ]
        factor = f"factor_{position}" if married and all(version.factor for version in married) else None
        for own, version in zip(columns, versions, strict=True):
            if factor:
                own[factor] = pl.col(version.factor) if version.factor else pl.lit(1.0)
        dimensions.append(
            Dimension(
                name=name,
                columns=tuple(names),
                factor=factor,
                sons_at=versions[0].sons_at,
                neighbours=_neighbours(versions),
            )
        )
    return tuple(dimensions), columns


def _neighbours(versions: Sequence[Dimension]) -> dict[str, tuple[str, ...]] | None:
    """The rounds have one map, though a subpopulation keeps only the areas in which it has women."""
    found: dict[str, tuple[str, ...]] = {}
    for area, others in (pair for version in versions for pair in (version.neighbours or {}).items()):
        found[area] = tuple(dict.fromkeys([*found.get(area, ()), *others]))
    return found or None


def _covariates(
    rounds: list[Survey], tables: list[pl.LazyFrame], columns: list[dict[str, pl.Expr]], notices: list[Notice]
) -> dict[str, str]:
    """The staged column of each shared covariate, which is added to each survey's `columns`."""
    shared = {name: own for name, own in rounds[0].covariates.items() if all(name in one.covariates for one in rounds)}
    for name, staged in shared.items():
        originals = [survey.covariates[name] for survey in rounds]
        are_numbers = [table.collect_schema()[own] != pl.Enum for table, own in zip(tables, originals, strict=True)]
        if all(are_numbers):
            values = list(map(pl.col, originals))
        elif any(are_numbers):
            raise InputError(
                f"{name} holds numbers in {rounds[are_numbers.index(True)].label}, and not in "
                f"{rounds[are_numbers.index(False)].label}. Give its codes the same labels in both, under "
                f"[recode.{name}] in a survey file."
            )
        else:
            notices += shares.of_covariate(name, rounds, tables)
            values = [pl.when(one != NO_GROUP).then(one) for one in _matched(rounds, tables, originals, name, notices)]
        for own, value in zip(columns, values, strict=True):
            own[staged] = value
    return shared


def _matched(
    rounds: list[Survey], tables: list[pl.LazyFrame], columns: Sequence[str], name: str, notices: list[Notice]
) -> list[pl.Expr]:
    """Groups are matched by label, in any letter case: codes change from round to round."""
    own = [
        table.select(pl.col(column).fill_null(NO_GROUP).unique().sort()).collect()[column].to_list()
        for table, column in zip(tables, columns, strict=True)
    ]
    spelling: dict[str, str] = {}
    for label in (label for labels in own for label in labels):
        spelling.setdefault(label.casefold(), label)
    spelling.pop(NO_GROUP, None)
    folded = [{label.casefold() for label in labels} for labels in own]
    if uneven := [label for key, label in spelling.items() if not all(key in labels for labels in folded)]:
        notices.append(
            caution(
                "unshared_groups",
                f"By {name}, these groups are not in every survey, and rest on those that have them: "
                f"{', '.join(uneven[:10])}{', ...' if uneven[10:] else ''}.",
            )
        )
    new = (label for one, column in zip(rounds, columns, strict=True) for label in one.new_labels.get(column, []))
    order = dict.fromkeys([*map(str.casefold, new), *spelling])
    dtype = pl.Enum([*(spelling[key] for key in order if key in spelling), NO_GROUP])
    return [
        pl.col(column)
        .fill_null(NO_GROUP)
        .replace_strict({label: spelling.get(label.casefold(), NO_GROUP) for label in labels}, return_dtype=dtype)
        for column, labels in zip(columns, own, strict=True)
    ]
