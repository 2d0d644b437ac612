"""What the name of a download says about it."""

import re
from pathlib import PurePath
from typing import NamedTuple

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
# The first survey of a phase numbers its releases from 0, and later ones from these letters.
_FIRST_RELEASES = "0AHQ"


class DhsName(NamedTuple):
    country: str
    kind: str
    version: str

    @property
    def survey(self) -> str:
        """What the releases of one survey share."""
        return self.country + self.version[0] + max(first for first in _FIRST_RELEASES if first <= self.version[1])


def dhs_name(name: str) -> DhsName | None:
    """As in KEIR72DT.ZIP."""
    found = _DHS_NAME.match(PurePath(name).name.upper())
    return DhsName(found[1], found[2], found[3]) if found else None


def is_data(name: str) -> bool:
    path = PurePath(name.lower())
    while path.suffix in COMPRESSED:
        path = PurePath(path.stem)
    return path.suffix in (*FORMATS, ".zip")


def is_hidden(name: str) -> bool:
    """Editors, Excel and macOS leave such twins of the files that they touch."""
    return name.startswith((".", "~$")) or name == "__MACOSX"


def other_people(name: str, layout: str | None = None) -> str | None:
    """Whose records a file holds, if its name says that they are neither women nor their births."""
    stem = PurePath(name).name.lower().split(".")[0]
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
