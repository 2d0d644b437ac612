"""A pool of surveys: one series from them all, and then each alone over the years that it shares with another."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from parityflow.flows.job import Job
from parityflow.flows.runtime.runner import Runner
from parityflow.flows.scratch import Scratch
from parityflow.readers import staging
from parityflow.readers.histories import pooling
from parityflow.schemas.inputs import Pool
from parityflow.schemas.tables.recomputed import check_recomputed
from parityflow.transforms import order, overlap
from parityflow.transforms.contrasts.tables import estimates


def estimate_pool(
    job: Job, staged: Sequence[Path], folder: Path, runner: Runner, estimate: Callable[[Scratch, Runner, str], None]
) -> Scratch:
    assert isinstance(job.inputs, Pool)
    members = named_members(job.inputs, staged)
    pooled = runner.call(pooling.pooled, members, job.inputs.weights, folder / "pool.parquet", job.inputs.without)
    whole = Scratch(pooled, folder / "pool", job.settings)
    estimate(whole, runner, "")
    if not whole.analysis.makes("overlap"):
        return whole
    pairs = overlap.overlaps(whole.analysis.timeline.surveys, list(members))
    alone = {}
    for number, (name, path) in enumerate(members.items()):
        if periods := sorted({period for pair in pairs if name in pair[:2] for period in pair.periods}):
            settings = job.settings.model_copy(update={"first_year": periods[0][0]})
            alone[name] = Scratch(path, folder / str(number), settings, tuple(periods), ("pprs", "tfr"))
            estimate(alone[name], runner, f", {name} alone")
    if pairs:
        runner.call(compare_surveys, whole, pairs, alone)
    return whole


def compare_surveys(whole: Scratch, pairs: Sequence[overlap.Overlap], members: Mapping[str, Scratch]) -> None:
    for member in members.values():
        check_recomputed(member.table, member.analysis.wanted)
    own = {name: estimates(member.table("pprs"), member.table("tfr")) for name, member in members.items()}
    compared = overlap.overlap(pairs, own, whole.analysis.grouping.groups)
    whole.save_tables({"overlap": order.as_published("overlap", compared)})


def named_members(pool: Pool, staged: Sequence[Path]) -> dict[str, Path]:
    """A member that holds several surveys, which are staged in one folder, brings each under its label."""
    named: dict[str, Path] = {}
    for name, (_, group) in zip(pool.members, groupby(staged, lambda path: path.parent), strict=True):
        own = list(group)
        named |= {f"{name} {staging.survey(path).label}" if own[1:] else name: path for path in own}
    return named
