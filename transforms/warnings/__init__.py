"""What a reader must be told about a run's estimates. Each notice asks the plan before it speaks of a figure.

misreporting.py  displaced, omitted and heaped births, and surveys that disagree
data.py          other faults in the data
scope.py         whom and which years the estimates describe, through the options or the sample
trends.py        age truncation and its correction, and totals that stop short
design.py        the sampling errors
"""

from collections.abc import Callable

import polars as pl

from parityflow.schemas.notices import Notice, ranked
from parityflow.schemas.plan import Plan
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.warnings import data, design, misreporting, scope, trends


def notices(table: Callable[[str], pl.DataFrame], plan: Plan, analysis: Analysis) -> list[Notice]:
    """Within a kind the most serious come first: what biases the figures, then what misstates their errors."""
    return ranked(
        [
            *misreporting.notices(table, plan),
            *scope.notices(plan, analysis),
            *data.notices(table, plan, analysis),
            *trends.notices(table, plan, analysis),
            *design.notices(analysis),
        ]
    )
