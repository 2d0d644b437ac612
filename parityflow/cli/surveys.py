"""Commands that read or make surveys."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from parityflow.cli.app import Births, By, Dictionary, LayoutName, Member, Source, SurveyCode, app
from parityflow.schemas.errors import InputError

if TYPE_CHECKING:
    from parityflow.publish.result import Result


@app.command
def run(
    source: Source,
    births: Births = None,
    /,
    *,
    name: str | None = None,
    out: Path | None = None,
    layout: LayoutName = None,
    by: By = None,
    survey: SurveyCode = None,
    member: Member = None,
    births_member: Member = None,
    dictionary: Dictionary = None,
    births_dictionary: Dictionary = None,
    clock: Literal["calendar", "interview"] | None = None,
    period: list[int] | None = None,
    first_year: int | None = None,
    max_duration: int | None = None,
    max_entry_age: int | None = None,
    to_age: int | None = None,
    window: int | None = None,
    horizon: int | None = None,
    se: Literal["linearised", "jackknife", "none"] | None = None,
    no_report: bool | None = None,
    prefect: bool | None = None,
) -> None:
    """Estimate ratios and TFRs from a survey, and publish them as a version.

    Example: `parityflow run ZZIR62FL.DTA --by region --by education --period 3`

    Parameters
    ----------
    name
        The results go to OUT/NAME. Default: the stem of SOURCE.
    out
        The output folder. Default: outputs.
    clock
        Calendar years (the default), or years before each woman's interview.
    period
        Pool this many years. Repeatable. Default: 1 and 5.
    first_year
        The earliest year to report. Default: as far back as the sample holds women aged 30.
    max_duration
        The longest interval, in years, that counts in a ratio. Default: 10.
    max_entry_age
        Keep only intervals begun before this age.
    to_age
        End the age-based rates and TFRs at this exact age. Default: 50.
    window
        Life tables take the intervals begun in this many months before the interview. Default: 120.
    horizon
        Quantum and tempo are taken at this many months. Default: 60.
    se
        The kind of sampling error. Default: linearised.
    no_report
        Write no report.html.
    prefect
        Run as a Prefect flow even if no Prefect API is configured.
    """
    options = {key: value for key, value in locals().items() if key != "source"}
    from parityflow.flows.launch import run_survey
    from parityflow.publish.result import Result
    from parityflow.terminal.summary import latest_results

    result = Result(run_survey(source, options))
    print(latest_results(result))
    _conclude(result)


@app.command
def inspect(
    source: Source,
    births: Births = None,
    /,
    *,
    layout: LayoutName = None,
    by: By = None,
    survey: SurveyCode = None,
    member: Member = None,
    births_member: Member = None,
    dictionary: Dictionary = None,
    births_dictionary: Dictionary = None,
    toml: bool = False,
) -> None:
    """Say what a file holds and how it would be read, and publish nothing.

    Example: `parityflow inspect wm.sav bh.sav --toml > survey.toml`

    Parameters
    ----------
    toml
        Print a survey file to start from.
    """
    options = {key: value for key, value in locals().items() if key not in ("source", "toml")}
    from parityflow.flows.job import plan
    from parityflow.flows.provenance import once
    from parityflow.flows.steps import stage
    from parityflow.readers import staging
    from parityflow.schemas.inputs import Pool
    from parityflow.terminal import inspection
    from parityflow.terminal.text import warn

    job = plan(source, {**options, "name": "inspected"})
    if isinstance(job.inputs, Pool):
        raise InputError(f"{source}: this is a pool. Inspect its surveys one by one.")
    staged = stage(job)
    surveys = [staging.survey(path) for path in staged]
    if toml:
        sys.stdout.buffer.write(f"{inspection.survey_file(job, surveys[0])}\n".encode())
    else:
        print(inspection.described(job, staged))
    warn(once(surveys, [survey.warnings for survey in surveys]))


@app.command
def demo(*, out: Path = Path("outputs")) -> None:
    """Simulate a survey of China in 1982, run the Prefect flow on it, and compare with Feeney and Yu (1987).

    Example: `parityflow demo --out outputs`

    Parameters
    ----------
    out
        The results go to OUT/demo.
    """
    from parityflow.flows.simulation import printed_tfrs, run_demo
    from parityflow.publish.result import Result
    from parityflow.simulation_text import demo_beside_paper
    from parityflow.terminal.summary import latest_results

    result = Result(run_demo(out))
    print(latest_results(result), demo_beside_paper(result, printed_tfrs()), sep="\n\n")
    _conclude(result)


@app.command
def simulate(
    *,
    to: Path,
    women: int | None = None,
    seed: int | None = None,
    ratios: str | None = None,
    clusters: int | None = None,
    regions: int | None = None,
    oldest: int | None = None,
    twins: float | None = None,
    lost_dates: float | None = None,
    swapped_dates: float | None = None,
    years_only: bool | None = None,
) -> None:
    """Write a simulated survey in the plain layout, and print its true ratios.

    Example: `parityflow simulate --women 50000 --seed 1 --to women.csv`

    Parameters
    ----------
    to
        A .csv or .parquet file.
    women
        How many women. Default: 10000.
    seed
        The same seed gives the same file. Default: 0.
    ratios
        The true ratios, with commas: birth_to_marriage, marriage_to_1, 1_to_2 and so on. The last one repeats.
    clusters
        Default: one for every 25 women.
    regions
        Default: 5.
    oldest
        The oldest age at interview. Default: 49.
    twins
        The chance that a birth is followed at once by another. Default: 0.012.
    lost_dates
        The share of birth dates that are not stated.
    swapped_dates
        The share of women with two births or more who have two dates exchanged.
    years_only
        Write bare years in place of century-month codes.
    """
    given = {key: value for key, value in locals().items() if key != "to" and value is not None}
    from parityflow.flows.simulation import write_simulated
    from parityflow.schemas.simulation import Simulation
    from parityflow.simulation_text import true_ratios

    if ratios is not None:
        given["ratios"] = ratios.split(",")
    options = Simulation.parse(given)
    write_simulated(options, to)
    print(f"Wrote {options.women:,} simulated women to {to}.\n\n{true_ratios(options.ratios)}")


@app.command
def clear_cache() -> None:
    """Delete the staged copies of respondents' records. Published versions stay.

    Example: `parityflow clear-cache`
    """
    from parityflow.readers import cache

    print(f"Deleted {cache.clear()} staged survey(s) from {cache.root()}.")


def _conclude(result: "Result") -> None:
    from parityflow.publish.printable import printable
    from parityflow.terminal.text import warn

    print()
    warn(result.warnings)
    print(f"Version {result.version} is in {printable(str(result.path))}")
    if "report" in result.manifest:
        print(f"Open {printable(str(result.path / result.manifest['report']['path']))} for the charts.")
