"""A folder of downloads through a seeded sequence of nights, with what must hold after each."""

import random
import shutil
import tempfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import downloads
import polars as pl
from folders import BRIEF, catalog, refreshed

# For each survey: its place, its year, and the paths of its first and second releases.
SURVEYS = [
    ("Kenya", 2008, "Kenya/KEIR51DT.ZIP", "Kenya/KEIR52DT.ZIP"),
    ("Kenya", 2015, "Kenya/KEIR7HDT.ZIP", "KEIR7ADT.ZIP"),
    ("Kenya", 2020, "Kenya/own/women.csv", "Kenya/own/women.csv"),
    ("Serbia", 2014, "Serbia/Serbia 2014 MICS_Datasets.zip", "Serbia/Serbia 2014 MICS_Datasets.zip"),
    ("Serbia", 2019, "Serbia/women.csv", "Serbia/women (1).csv"),
    ("Serbia (Roma Settlements)", 2019, *["Serbia/Serbia (Roma Settlements) MICS6.zip"] * 2),
]
DAMAGE = [lambda content: b"", lambda content: b"<html>Please log in.</html>", lambda content: content[:20]]


@cache
def content(survey, release):
    """A second release has lost a few women, so each survey and release has a number of its own."""
    _, year, *paths = SURVEYS[survey]
    rows = downloads.women(year, survey).head(size(survey, release))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, Path(paths[release]).name)
        if path.name.startswith("KE"):
            return downloads.dhs(path, rows, f"KE{path.name[4]}").read_bytes()
        return (downloads.mics_zip if "MICS" in path.name else downloads.saved)(path, rows).read_bytes()


def size(survey, release):
    return 300 - 2 * survey - release


@dataclass
class Downloads:
    home: Path
    random: random.Random
    files: dict = field(default_factory=dict)
    """By path: the survey and the release."""
    damaged: dict = field(default_factory=dict)
    """By path: what it holds now."""
    unmounted: set = field(default_factory=set)

    def add(self):
        if absent := sorted(set(range(len(SURVEYS))) - {survey for survey, _ in self.files.values()}):
            return self._save(self.random.choice(absent), 0)

    def re_issue(self):
        if firsts := [survey for survey, release in self.newest().items() if not release]:
            return self._save(self.random.choice(firsts), 1)

    def delete(self):
        if self.files and len(self.newest()) > 2:
            survey = self.random.choice(list(self.newest()))
            self.files = {path: own for path, own in self.files.items() if own[0] != survey}
            self.damaged = {path: own for path, own in self.damaged.items() if path in self.files}
            return True

    def damage(self):
        path = self.random.choice(list(self.files))
        self.damaged[path] = self.random.choice(DAMAGE)(content(*self.files[path]))
        return True

    def unmount(self):
        self.unmounted.add(self.random.choice(["", "Kenya/", "Serbia/", "Kenya/own/"]))
        return True

    def lose_the_catalogue(self):
        path = self.home / "outputs/catalog.parquet"
        path.unlink() if self.random.random() < 0.5 else path.write_text("Damaged.")
        return True

    def mend(self):
        was_sound = self.is_sound
        self.damaged, self.unmounted = {}, set()
        return not was_sound

    @property
    def is_sound(self):
        return not (self.damaged or self.unmounted)

    def newest(self):
        return dict(sorted(self.files.values()))

    def _save(self, survey, release):
        path = SURVEYS[survey][2 + release]
        self.files[path] = survey, release
        self.damaged.pop(path, None)
        return True

    def is_away(self, path):
        return any(path.startswith(share) for share in self.unmounted)

    def laid_out(self):
        """Whoever deletes a subfolder's last survey deletes the subfolder too."""
        folder = self.home / "downloads"
        shutil.rmtree(folder, ignore_errors=True)
        wanted = {"defaults.toml": f'{BRIEF}by = "all"'.encode()}
        wanted |= {path: self.damaged.get(path, content(*own)) for path, own in self.files.items()}
        wanted = {path: own for path, own in wanted.items() if not self.is_away(path)}
        tops = [share for share in self.unmounted if not any(share.startswith(one) for one in self.unmounted - {share})]
        for path, own in (wanted | {f"{share}README.txt": b"A mount point." for share in tops}).items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(own)
            # A later release is the younger file.
            downloads.settled(folder / path)
        return folder


def live_through(home, seed, nights):
    """Returns the accidents that happened."""
    state = Downloads(home, random.Random(seed))
    for _ in range(4):
        state.add()
    accidents = [state.add, state.re_issue, state.delete, state.damage, state.unmount, state.lose_the_catalogue]
    refreshed(folder=state.laid_out(), out=home / "outputs")
    happened = []
    for night in range(nights):
        before = catalog(home / "outputs")
        mends = night == nights - 1 or (not state.is_sound and state.random.random() < 0.35)
        for accident in [state.mend] if mends else state.random.sample(accidents, state.random.choice([1, 1, 2])):
            happened += [accident.__name__] if accident() else []
        refreshed(folder=state.laid_out(), out=home / "outputs")
        try:
            _check(state, before, catalog(home / "outputs"))
        except AssertionError as error:
            error.add_note(f"Seed {seed}, after {', '.join(happened)}: {state}")
            raise
    return happened


def _survey(row):
    return (300 - row["women"]) // 2


def _in_use(rows, kind):
    return {
        name: row for name, row in rows.items() if row["kind"] == kind and row["version"] and row["status"] != "removed"
    }


def _check(state, before, after):
    out = state.home / "outputs"
    surveys, series = _in_use(after, "survey"), _in_use(after, "series")
    assert set(pl.read_parquet(out / "tfr.parquet")["name"]) == {*surveys, *series}
    assert len({_survey(row) for row in surveys.values()}) == len(surveys), "a survey counts twice"
    assert all(row["place"] == SURVEYS[_survey(row)][0] for row in surveys.values())
    assert len({row["place"] for row in series.values()}) == len(series), "a place has two series"

    for name, row in before.items():
        assert not row["version"] or (name in after and (out / name / row["version"]).is_dir()), "a result is lost"
    for name, row in _in_use(before, "survey").items():
        if _survey(row) not in state.newest():
            continue
        assert name in surveys, f"{name} is removed, though its file was not deleted"
        # Unless it was deleted and downloaded anew, no survey goes back to its first release.
        assert surveys[name]["women"] <= row["women"] or not state.newest()[_survey(row)]
        if surveys[name]["status"] == "failed":
            assert surveys[name]["version"] == row["version"] and surveys[name]["series"] == row["series"]
            if held_by := row["series"]:
                assert (series[held_by]["version"], series[held_by]["status"]) == (before[held_by]["version"], "failed")
    if state.is_sound:
        assert all(row["status"] != "failed" for row in after.values())
        assert sorted(row["women"] for row in surveys.values()) == sorted(size(*one) for one in state.newest().items())
        with tempfile.TemporaryDirectory(dir=state.home) as fresh:
            refreshed(folder=state.home / "downloads", out=Path(fresh))
            assert _without_names(out) == _without_names(Path(fresh))


def _without_names(out):
    rows = {name: row for name, row in catalog(out).items() if row["status"] != "removed"}
    own = {name: (row["place"], row["kind"], row["first_interview"]) for name, row in rows.items()}
    figures = pl.read_parquet(out / "tfr.parquet").drop("version")
    return {
        own[name]: (
            {key: value for key, value in row.items() if key not in ("name", "series", "version")},
            own.get(row["series"]),
            figures.filter(name=name).drop("name").rows(),
        )
        for name, row in rows.items()
    }
