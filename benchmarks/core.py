"""From a staged survey to entries, exits, ratios and parity TFRs by region: the work of the benchmark's first line."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

from parityflow.flows.work import Part, Work
from parityflow.schemas.options import Settings
from parityflow.transforms import counts, groups, periods, rates, ratios
from parityflow.transforms.histories import Histories


def core(staged: Path, folder: Path) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    work = Work(staged, folder, Settings(se="none"))
    timeline = periods.timeline(work.women, work.settings)
    work.save(cells=groups.cells(work.women, work.survey))

    def count(part: Part) -> pl.DataFrame:
        histories = Histories(work.part(part), work.survey, work.settings)
        return counts.cell_counts(histories, work.grouping.cells["cell"].to_numpy())

    with ThreadPoolExecutor(2) as threads:
        by_group = counts.group_counts(pl.concat(threads.map(count, work.parts(1))), work.grouping)
    entries, exits = counts.entries(by_group, timeline), counts.exits(by_group, timeline)
    longest = rates.last_intervals(work.survey.progressions, work.settings.max_duration)
    q = rates.rates(entries, exits, timeline, longest)
    pprs = ratios.pprs(q, work.grouping.groups, work.survey.progression_names, timeline.periods)
    return entries, exits, ratios.tfr(pprs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        core(Path(sys.argv[1]), Path(scratch))
