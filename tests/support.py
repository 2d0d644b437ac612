import json
import re
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import parityflow
from parityflow.flows.job import plan
from parityflow.flows.outcome import carry_out
from parityflow.flows.runtime.runner import Runner
from parityflow.flows.steps import stage
from parityflow.readers import staging

ROOT = Path(__file__).parents[1]
AWKWARD = ["</script><b>x", "[red]x", "=1+1", "50% & <b>_x", r"\input{x}"]


def reference(name):
    return pl.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def run_plain(*sources, **options):
    """A run for the paper's tables and the rates by age alone, which takes a third of the time."""
    tables = "edits,entries,exits,rates,pprs,components,tfr,asfr,quality"
    return parityflow.run(*sources, **{"tables": tables, "no_report": True, **options})


def run_for(tables, *sources, **options):
    """A run for these tables alone, without errors or a report."""
    return parityflow.run(*sources, **{"tables": tables, "se": "none", "no_report": True, **options})


def run_text(text, toml="", **options):
    """Run on CSV text, through a survey file that holds `toml`."""
    Path("women.csv").write_text(text, encoding="utf-8")
    return run_with("women.csv", toml, **options)


def run_with(source, toml, **options):
    Path("survey.toml").write_text(f"source = '{source}'\n{toml}", encoding="utf-8")
    return run_plain("survey.toml", **options)


def run_in_parts(source, parts, **options):
    return parityflow.load(carry_out(plan(Path(source), options), "", Runner(parts=parts)).version)


def staged(source, toml=None, **options):
    """The dates, weights and groups that a file is read as. Quicker than a run, and all that a run sees."""
    if toml is not None:
        Path("survey.toml").write_text(f"source = '{source}'\n{toml}", encoding="utf-8")
    [path] = stage(plan(Path(source if toml is None else "survey.toml"), options))
    women = staging.women(path).select("born", "interviewed", "^married$", r"^birth_\d+$", "weight", r"^group_\d+$")
    return women.with_columns(pl.selectors.enum().cast(pl.String)).collect()


def assert_same_women(one, other):
    assert_frame_equal(one, other, rel_tol=1e-12, abs_tol=0)


def found(result, check, detail="all"):
    return result.quality.filter(dimension="all", check=check, detail=detail)["value"].item()


def statuses(result, progression):
    return dict(result.edits.filter(dimension="all", progression=progression).select("status", "women").iter_rows())


def assert_same_estimates(one, other, tables=("pprs", "components", "tfr")):
    for name in tables:
        assert_frame_equal(one.table(name), other.table(name), rel_tol=0, abs_tol=1e-10)


def squares(*names):
    """A GeoJSON file of regions in a row."""
    features = [
        {
            "type": "Feature",
            "properties": {"code": x, "name": name},
            "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]},
        }
        for x, name in enumerate(names)
    ]
    Path("regions.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "regions.geojson"


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def delete(path):
    """Published files are read-only, and Windows deletes no such file."""
    path.chmod(0o600)
    path.unlink()


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language, section=None):
    text = page(name).split(f"\n## {section}\n")[1].split("\n## ")[0] if section else page(name)
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)
