"""When two spellings are one region's name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

REGIONS = ("region", "area", "province", "state", "district")
"""The groupings whose labels name places."""

# "City" and "municipality" are not here, since a city often lies within a province of its own name.
_KINDS = (
    "province|provincia|region|regiao|state|estado|etat|district|distrito|county|department|departement|departamento|"
    "governorate|gouvernorat|prefecture|division|oblast|wilaya|zone"
)
_KIND = re.compile(rf"^(the )?({_KINDS})( (of the|of|de la|de l|de|del|du|des|do|da|d))? | ({_KINDS}|do)$")
_WITH_STROKES = str.maketrans({"ø": "o", "đ": "d", "ł": "l", "\N{LATIN SMALL LETTER DOTLESS I}": "i", "&": " and "})


def _words(name: str) -> str:
    # Only these marks are accents. Those of other scripts are vowels.
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold())).translate(_WITH_STROKES)
    return " ".join("".join(one if unicodedata.category(one)[0] in "LMN" else " " for one in text).split())


def _closed_up(words: str) -> str:
    return re.sub(r"(?<!\d) | (?!\d)", "", words)


def _spellings(name: str) -> tuple[str, str, str]:
    """From the loosest."""
    words, exact = _words(name), name.casefold()
    return _closed_up(_KIND.sub("", words)) or exact, _closed_up(words) or exact, exact


def keys(lists: Sequence[Collection[str]]) -> dict[str, str]:
    """A key for each name, which is the same for one region in every list. Two names of one list stay apart.

    >>> keys([["São Tomé", "Kyiv", "Kyiv Oblast"], ["Province of Sao-Tome", "KYIV OBLAST"]]).values()
    dict_values(['saotome', 'kyiv', 'kyivoblast', 'saotome', 'kyivoblast'])
    """
    spellings = {name: _spellings(name) for names in lists for name in names}
    shared = set()
    for names in lists:
        uses = Counter((level, one[level]) for one in {spellings[name] for name in names} for level in (0, 1))
        shared |= {spelling for spelling, count in uses.items() if count > 1}
    return {
        name: next(spelling for level, spelling in enumerate(own) if (level, spelling) not in shared)
        for name, own in spellings.items()
    }


def is_code(label: str) -> bool:
    return bool(re.fullmatch(r"[-+.\d]+", label))


def some(names: Sequence[str], most: int = 8) -> str:
    return "; ".join(names[:most]) + (f"; and {len(names) - most:,} more" if names[most:] else "")
