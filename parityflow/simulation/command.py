"""`parityflow simulate` and `parityflow demo`."""

from pathlib import Path
from typing import Any

from parityflow.simulation.options import Simulation
from parityflow.terminal.flags import flags


@flags(Simulation.model_fields)
def simulate(*, to: Path, **given: Any) -> None:
    """Write a simulated survey in the plain layout, and print its true ratios.

    Example: `parityflow simulate --women 50000 --seed 1 --to women.csv`

    Parameters
    ----------
    to
        A .csv or .parquet file.
    """
    from parityflow.simulation.surveys import write_simulated
    from parityflow.simulation.text import true_ratios

    options = Simulation.parse(given)
    write_simulated(options, to)
    print(f"Wrote {options.women:,} simulated women to {to}.\n\n{true_ratios(options.ratios)}")


def demo(*, out: Path = Path("outputs")) -> None:
    """Simulate a survey of China in 1982, run the Prefect flow on it, and compare with Feeney and Yu (1987).

    Example: `parityflow demo --out outputs`

    Parameters
    ----------
    out
        The results go to OUT/demo.
    """
    from parityflow.publish.result import Result
    from parityflow.simulation.surveys import printed_tfrs, run_demo
    from parityflow.simulation.text import demo_beside_paper
    from parityflow.terminal.overview import overview
    from parityflow.terminal.summary import conclude

    result = Result(run_demo(out))
    print(overview(result), demo_beside_paper(result, printed_tfrs()), sep="\n\n", end="\n\n")
    conclude(result)
