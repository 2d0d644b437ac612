"""[recode] gives what the same labels would give if they stood in the file."""

from pathlib import Path

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal
from support import warned

import parityflow
from parityflow.flows.job import plan
from parityflow.readers.identity import key

QUICK = {"tables": "pprs", "period": 5, "no_report": True}
LABELS = {0: "None", 1: "Primary", 2: "Secondary", 3: "Higher"}
RECODE = '[recode.school]\nSome = [2, "higher"]\nLittle = [0]\n'
BY_HAND = pl.col("school").replace_strict(
    {0: "Little", 1: "Primary", 2: "Some", 3: "Some"}, return_dtype=pl.Enum(["Some", "Little", "Primary"])
)


@pytest.fixture
def schooled(women):
    return women.with_columns(school=pl.col("id") % 4)


def survey_file(rows, toml="", name="survey"):
    labels = {"variable_value_labels": {"school": LABELS}, "column_labels": {"school": "Level of schooling"}}
    pyreadstat.write_dta(rows.cast({pl.Int64: pl.Float64, pl.Enum: pl.String}), f"{name}.dta", **labels)
    Path(f"{name}.toml").write_text(f'source = "{name}.dta"\n{toml}')
    return f"{name}.toml"


@pytest.mark.parametrize("options", [{"by": "school"}, {"by": "all", "subpop": "school=some,Primary"}])
def test_a_grouping_or_subpopulation_is_as_if_recoded_in_the_file(schooled, options):
    found = parityflow.run(survey_file(schooled, RECODE), **options, **QUICK)
    assert_frame_equal(found.pprs, parityflow.run(schooled.with_columns(BY_HAND), **options, **QUICK).pprs)
    assert not warned(found, "recode")


def test_two_names_for_a_column_are_recoded_apart_and_a_code_in_no_row_is_named(schooled):
    toml = '[groups]\na = "school"\nb = "school"\n[recode.a]\nAny = [1, 2, 3, 7]\n"not stated" = 0\n' + RECODE
    found = parityflow.run(survey_file(schooled, toml), by=["a", "b"], **QUICK)
    groups = dict(found.pprs.group_by("dimension").agg(pl.col("group").unique(maintain_order=True)).rows())
    assert groups == {"all": ["all"], "a": ["Any", "not stated"], "b": ["Some", "Little", "Primary"]}
    assert warned(found, "lists 7, which no row has")


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[recode.school]\nA = [1]\nB = ["primary"]', "'primary' is under 'B', and the same category is under 'A'"),
        ("[recode.school]\nA = []", "'A' under .* is empty"),
        ("[recode]\nA = [1]", "needs a name"),
        ("[recode.shool]\nA = [1]", "no column 'shool'.*'school'"),
        (f'subpop = "school=Higher"\n{RECODE}', r"after \[recode.school\]. It holds"),
    ],
)
def test_a_mistaken_recode_is_named(schooled, toml, words):
    with pytest.raises(parityflow.InputError, match=words):
        parityflow.run(survey_file(schooled, toml), by="school", **QUICK)


def test_it_names_the_version_and_its_absence_does_not(schooled):
    swapped = '[recode.school]\nLittle = [0]\nSome = [2, "higher"]'
    jobs = [plan(Path(survey_file(schooled, toml)), {}) for toml in ("", RECODE, swapped)]
    assert len({key(job.layout.written()) for job in jobs}) == 3
    assert jobs[0].version.name == key(jobs[0].inputs.hashes, jobs[0].settings.model_dump(mode="json"), {})


def test_a_pools_recode_follows_its_members_and_a_list_is_a_pool(schooled):
    # The first survey lacks the first new label, and the second has it under a code of its own.
    one, other = schooled.head(300).filter(pl.col("school") < 2), schooled.tail(300)
    survey_file(one, name="one")
    survey_file(other.with_columns(pl.col("school").replace(3, 9)), "[recode.school]\nHigher = 9", name="other")
    Path("both.toml").write_text(f'pool = ["one.toml", "other.toml"]\n{RECODE}Other = [8]')
    found = parityflow.run("both.toml", by="school", **QUICK)
    one.with_columns(BY_HAND).write_parquet("by_hand.parquet")
    listed = parityflow.run(["by_hand.parquet", other.with_columns(BY_HAND)], by="school", **QUICK)
    assert_frame_equal(found.pprs, listed.pprs, check_row_order=False)
    assert found.pprs["group"].unique(maintain_order=True).to_list() == ["all", "Some", "Little", "Primary"]
    assert warned(found, "lists 8, which no row has") and not warned(found, "'higher'")
    assert [survey["label"] for survey in listed.manifest["surveys"]] == ["by_hand", "frame_2"]


def test_where_is_put_in_the_files_own_words(schooled):
    toml = '[where]\nschool = [1, "primary", 2]\nside = 1\n[labels]\nside = { 1 = "Andes" }'
    found = parityflow.run(survey_file(schooled.with_columns(side=1), toml), by="all", **QUICK)
    assert found.manifest["survey"]["restricted_to"] == [
        "level of schooling is primary or secondary",
        "the survey's variable side is Andes",
    ]
