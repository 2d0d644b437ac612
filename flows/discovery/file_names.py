"""What the name of a download says about it."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import PurePath
from typing import Any, NamedTuple

from parityflow import config
from parityflow.flows.discovery import countries
from parityflow.readers.formats.endings import COMPRESSED, FORMATS

_DHS_KINDS = {
    "IR": "women",
    "BR": "births",
    "HR": "households",
    "PR": "household members",
    "MR": "men",
    "CR": "couples",
    "KR": "young children",
    "GR": "pregnancies",
    "NR": "recent pregnancies",
    "SR": "siblings",
    "AR": "HIV tests",
    "HW": "heights and weights",
    "WI": "wealth scores",
    "FW": "fieldworkers",
    "GE": "coordinates",
    "GC": "geographic covariates",
}
_MICS_KINDS = {
    "hh": "households",
    "hl": "household members",
    "mn": "men",
    "ch": "young children",
    "fs": "older children",
    "mm": "siblings",
    "fg": "daughters",
    "tn": "mosquito nets",
}
_DHS_NAME = re.compile(rf"([A-Z]{{2}})({'|'.join(_DHS_KINDS)})(\d[0-9A-Z])(DT|SV|SD|FL)?(?![A-Z0-9])")
# DHS's files of siblings have these letters too, but with a format after them.
_WFS_NAME = re.compile(r"([A-Z]{2})SR\d\d(?![A-Z0-9])")
# The first survey of a phase numbers its releases from 0, and later ones from these letters.
_FIRST_RELEASES = "0AHQ"
_DATA = re.compile(rf".({'|'.join(map(re.escape, (*FORMATS, '.zip')))})({'|'.join(map(re.escape, COMPRESSED))})*$")
UNFINISHED = (".crdownload", ".part", ".partial", ".download", ".filepart")
# File systems and network drives keep deleted files and thumbnails in these.
_OF_THE_SYSTEM = ("__macosx", "$recycle.bin", "#recycle", "@eadir", "lost+found", "system volume information")


class Clues(NamedTuple):
    """To a survey's place: where its table lies and, once that is read, what it holds."""

    folders: Sequence[str]
    """The subfolders that hold it, from the top."""
    file: str
    member: str = ""
    """Its path within the file, if that is an archive."""
    layout: str | None = None
    label: str | None = None
    """Its value in the file's column of surveys."""
    year: int | None = None
    regions: Sequence[str] = ()


class DhsName(NamedTuple):
    country: str
    kind: str
    version: str
    format: str
    """Empty for the hierarchical file."""

    @property
    def release(self) -> tuple[str, bool]:
        """Sorts the releases of one survey from the earliest."""
        renamed = dhs_facts()["renamed"].get(self.country + self.version)
        return renamed or self.version, not renamed

    @property
    def survey(self) -> str:
        """What the releases of one survey share."""
        phase, letter = self.release[0][0], self.release[0][1]
        return self.country + phase + max(first for first in _FIRST_RELEASES if first <= letter)


@cache
def dhs_facts() -> dict[str, Any]:
    facts: dict[str, Any] = config.read("downloads")["dhs"]
    return facts


def dhs_name(name: str) -> DhsName | None:
    """As in KEIR72DT.ZIP. Without a format, a name such as page12.csv is one only by chance."""
    found = _DHS_NAME.match(_last(name).upper())
    if not found or wfs_code(name):
        return None
    is_code = countries.is_dhs_code(found[1]) or found[1] in (*dhs_facts()["india"]["states"], *dhs_facts()["parts"])
    return DhsName(found[1], found[2], found[3], found[4] or "") if found[4] or is_code or found[1] == "ZZ" else None


def wfs_code(name: str) -> str | None:
    """The country's two letters, as in cosr02.dat."""
    found = _WFS_NAME.match(_last(name).upper())
    return found[1] if found else None


def _last(name: str) -> str:
    return name.rpartition("/")[2]


def is_data(name: str) -> bool:
    return bool(_DATA.search(_last(name).lower()))


def is_hidden(name: str) -> bool:
    """Editors, Excel and macOS leave such twins of the files that they touch."""
    return name.startswith((".", "~$")) or name.lower() in _OF_THE_SYSTEM


def other_people(name: str, layout: str | None = None) -> str | None:
    """Whose records a file holds, if its name says that they are neither women nor their births."""
    stem = _last(name).lower().partition(".")[0]
    if (dhs := dhs_name(name)) and dhs.kind not in ("IR", "BR"):
        return _DHS_KINDS[dhs.kind]
    if layout == "nsfg" and re.search(r"(?<!fe)male", stem):
        return "men"
    return _MICS_KINDS.get(stem) if layout == "mics" else None


def without_role(name: str) -> str:
    """What a file of women shares with its file of births, as 2002FemResp.dat does with 2002FemPreg.dat."""
    if dhs := dhs_name(name):
        return dhs.country + dhs.version
    roles = r"(fem)?(resp(ondents?)?|preg(nanc(y|ies))?)|wom[ae]n|mothers?|births?|(?<![a-z])(wm|bh)(?![a-z])"
    return re.sub(rf"{roles}|data|[\W_]", "", re.sub(r"(\.[a-z]\w*)+$", "", PurePath(name).name.lower()))
