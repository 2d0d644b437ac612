"""A frame's tables without a report or a published version, for studies that estimate many surveys."""

import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.readers import cache, staging
from parityflow.readers.histories import pooling
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.estimate import estimate


def staged(women: pl.DataFrame, by: str | None = "all", **options: Any) -> tuple[pl.DataFrame, Survey]:
    with tempfile.TemporaryDirectory() as folder, cache.at(Path(folder)):
        women.write_parquet(path := Path(folder, "women.parquet"))
        [table] = stage(plan(path, {"by": by, **options}))
        return staging.women(table).collect(), staging.survey(table)


def pooled(surveys: Mapping[str, pl.DataFrame], by: str = "all") -> tuple[pl.DataFrame, Survey]:
    with tempfile.TemporaryDirectory() as folder, cache.at(Path(folder)):
        members = {}
        for name, women in surveys.items():
            women.write_parquet(path := Path(folder, f"{name}.parquet"))
            [members[name]] = stage(plan(path, {"by": by}))
        table = pooling.pooled(members, "sample_size", Path(folder, "pool.parquet"))
        return staging.women(table).collect(), staging.survey(table)


def estimated(
    women: pl.DataFrame | Mapping[str, pl.DataFrame], tables: Collection[str], by: str = "all", **settings: Any
) -> dict[str, pl.DataFrame]:
    """`women` are one survey, or those of a pool by name."""
    sample = staged(women, by) if isinstance(women, pl.DataFrame) else pooled(women, by)
    return estimate(*sample, Settings(**{"se": "none", "period": 5, **settings}), tables)


def resampled(women: pl.DataFrame, survey: Survey, clusters: int, seed: int) -> tuple[pl.DataFrame, Survey]:
    """A survey of this many clusters, drawn with replacement from a staged population of one stratum."""
    drawn = np.random.default_rng(seed).integers(survey.design.clusters_by_stratum[0], size=clusters)
    draws = pl.DataFrame({"cluster": drawn}, {"cluster": pl.Int32}).with_columns(
        draw=pl.int_range(clusters, dtype=pl.Int32)
    )
    sample = women.join(draws, on="cluster", maintain_order="left_right").with_columns(cluster="draw")
    design = survey.design.model_copy(update={"clusters_by_stratum": (clusters,)})
    return sample, survey.model_copy(update={"women": sample.height, "design": design})
