"""Commands that read surveys."""

from pathlib import Path
from typing import Any

from parityflow.cli.app import app
from parityflow.schemas.errors import InputError
from parityflow.schemas.options import RUN_OPTIONS, InputFiles, LayoutOptions
from parityflow.terminal.flags import Births, Source, flags, run_options


@app.command
@flags(RUN_OPTIONS)
def run(source: Source, births: Births = None, /, *, full: bool = False, **options: Any) -> None:
    """Estimate ratios and TFRs from a survey, and publish them as a version.

    Example: `parityflow run ZZIR62FL.DTA --by region --by education --period 3`

    Parameters
    ----------
    full
        Also print every plain ratio and TFR of the latest periods, the birth intervals and the quality checks.
    """
    from parityflow.flows.launch import run_survey
    from parityflow.publish.result import Result
    from parityflow.terminal.overview import overview
    from parityflow.terminal.summary import conclude, latest_results

    result = Result(run_survey(source, {"births": births, **options}))
    print(f"{overview(result)}\n\n{latest_results(result)}\n" if full else overview(result))
    conclude(result)


@app.command
@flags(InputFiles.model_fields | LayoutOptions.model_fields | run_options("by"))
def inspect(
    source: Source, births: Births = None, /, *, toml: bool = False, to: Path | None = None, **options: Any
) -> None:
    """Say what a file holds and how it would be read, and publish nothing.

    Example: `parityflow inspect wm.sav bh.sav --toml --to survey.toml`

    Parameters
    ----------
    toml
        Print a survey file to start from.
    to
        Write that survey file here, in UTF-8. It must not exist yet.
    """
    from parityflow.flows.job import plan
    from parityflow.flows.provenance import once
    from parityflow.flows.steps import stage
    from parityflow.readers import staging
    from parityflow.schemas.inputs import Pool
    from parityflow.terminal import inspection
    from parityflow.terminal.text import deliver, warn

    if to and to.exists():
        raise InputError(f"--to {to}: it exists, and may hold your own edits. Delete it, or give another name.")
    job = plan(source, {**options, "births": births, "name": "inspected"})
    if isinstance(job.inputs, Pool):
        raise InputError(f"{source}: this is a pool. Inspect its surveys one by one.")
    staged = stage(job)
    surveys = [staging.survey(path) for path in staged]
    if toml or to:
        deliver(f"{inspection.survey_file(job, surveys[0])}\n".encode(), to)
    else:
        print(inspection.described(job, staged))
    warn(once(surveys, [survey.warnings for survey in surveys]))


@app.command
def clear_cache() -> None:
    """Delete the staged copies of respondents' records. Published versions stay.

    Example: `parityflow clear-cache`
    """
    from parityflow.readers import cache

    print(f"Deleted {cache.clear()} staged survey(s) from {cache.root()}.")
