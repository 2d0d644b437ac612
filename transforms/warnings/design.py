"""What a reader must be told about the sampling errors."""

from collections.abc import Iterator

from parityflow.schemas.notices import Notice, caution, note
from parityflow.transforms.analysis import Analysis

FEW_CLUSTERS = 20
NO_CLUSTERS = caution(
    "no_clusters",
    "There is no column of clusters, so each woman counts as one. If the sample was clustered, the sampling errors "
    "are too small: name `cluster` under [columns] in a survey file.",
)


def notices(analysis: Analysis) -> Iterator[Notice]:
    if not analysis.has_errors:
        return
    surveys, sizes = analysis.survey.rounds or [analysis.survey], analysis.survey.design.clusters_by_stratum
    unclustered = [survey for survey in surveys if survey.design.cluster is None]
    if len(unclustered) == len(surveys):
        yield NO_CLUSTERS
    elif unclustered:
        yield from (NO_CLUSTERS.about(survey.label) for survey in unclustered)
    elif sum(sizes) < FEW_CLUSTERS:
        yield caution(
            "few_clusters",
            f"With only {sum(sizes)} cluster(s), the sampling errors are unreliable and the intervals too narrow. "
            "Check that `cluster` names the primary sampling units, and rest no test on them.",
        )
    if analysis.settings.se == "linearised" and (lone := sizes.count(1)):
        yield note(
            "lone_clusters",
            f"In {lone:,} of the {len(sizes):,} strata there is one cluster, which is centred on the overall mean. "
            "Say so in your methods.",
        )
