"""What a survey's own report prints from birth histories, by the definitions of the Guide to DHS Statistics.

Ages and periods are counted back from each woman's interview, so neither the run's clock nor its periods matter.
This package is one of the MEASURE_FILES.
"""

from collections.abc import Iterator

from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import cohorts, preceding_interval
from parityflow.transforms.measures.batch import Batch, Table
from parityflow.transforms.measures.measure import Measure
from parityflow.transforms.measures.survey_report import families, rates, rows, sample


def measures(analysis: Analysis) -> list[Measure]:
    """First births and intervals are read from the measures that `cohorts` and `medians` are made of."""
    if not analysis.makes("survey_report"):
        return []
    own = [*sample.measures(analysis), *rates.measures(analysis), *families.measures(analysis)]
    return [*own, *cohorts.measures(analysis), *preceding_interval.measures(analysis)]


def tables(batch: Batch) -> Iterator[Table]:
    topics = {
        "current_fertility": rates.current,
        "trends": rates.trends,
        "children_ever_born": families.children_ever_born,
        "birth_intervals": families.birth_intervals,
        "first_births": families.first_births,
        "teenage_mothers": families.teenage_mothers,
    }
    ages = sample.ages(batch)
    made = {
        topic: list(make(batch, ages)) for topic, make in topics.items() if batch.analysis.makes("survey_report", topic)
    }
    if any(made.values()):
        yield "survey_report", rows.table(batch, made)
