"""The areas of a file of boundaries, each with one name. They depend on the file alone, so every round has the same."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from parityflow.readers.boundaries import Shape, read_boundaries
from parityflow.readers.formats.source import BLANKS
from parityflow.readers.histories.columns.groups import MAX_GROUPS, natural_order
from parityflow.schemas.errors import InputError, about, one_of
from parityflow.schemas.inputs import File
from parityflow.schemas.survey import NO_GROUP, TOTAL

_OF_NAMES = re.compile(r"name|nom|^adm\d_?(en|fr|es|pt)$|^dhsreg(en|fr|sp)$|region|prov|dist|county|state|area$")
_OF_CODES = re.compile(r"(^|_|shape|g)id(_|$)|code|iso|hasc|fips|type|abbr|^var|^cc_|source|date")
# A program that cuts an area into its islands gives each its own.
_OF_PIECES = re.compile(r"^(o?fid|objectid)|shape_|area|leng|perimeter")


@dataclass(frozen=True)
class Atlas:
    areas: dict[str, Shape]
    """By name, in the order of their names."""
    named_by: str
    """The property that gave the names."""
    system: str | None
    """What the file says of its coordinates, if anything."""


@lru_cache(maxsize=4)
def atlas_of(file: File, named_by: str | None) -> Atlas:
    with about(f"--areas {file.label}", alone=True):
        shapes = read_boundaries(file.path)
        key = _chosen(shapes, named_by) if named_by else _likeliest(shapes)
        # A zip can hold a layer for each level of region.
        layer = {other for shape in shapes if key in shape.properties for other in shape.properties}
        shapes = [shape for shape in shapes if not shape.properties or layer & shape.properties.keys()]
        areas = _named(shapes, key, are_joined=named_by is not None)
        if not 2 <= len(areas) <= MAX_GROUPS:
            raise InputError(
                f"by '{key}' it has {len(areas):,} area(s), and there must be 2 to {MAX_GROUPS:,}. Give the boundaries "
                "of regions or districts, or another property with --area-names."
            )
    return Atlas({name: areas[name] for name in sorted(areas, key=natural_order)}, key, shapes[0].system)


def _bare(key: str) -> str:
    return key.rpartition(": ")[2].casefold()


def _value(shape: Shape, key: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", shape.properties.get(key, "")).replace("\0", "").split())
    return "" if text.casefold() in (*BLANKS, NO_GROUP, TOTAL) else text


def _properties(shapes: Sequence[Shape]) -> list[str]:
    return list(dict.fromkeys(key for shape in shapes for key in shape.properties))


def _chosen(shapes: Sequence[Shape], wanted: str) -> str:
    """Of the layers that have it, the coarsest."""
    keys = _properties(shapes)
    fitting = [key for key in keys if wanted.casefold() in (key.casefold(), _bare(key))]
    fitting = fitting or [one_of(wanted, keys, "property")]
    return min(fitting, key=lambda key: sum(key in shape.properties for shape in shapes))


def _likeliest(shapes: Sequence[Shape]) -> str:
    """Words before codes, the finest level, and then the Latin alphabet, in which surveys label their regions."""
    values = {key: {_value(shape, key) for shape in shapes} - {""} for key in _properties(shapes)}
    if not any(values.values()):
        raise InputError("its shapes have no names. Give each a property that holds its name.")

    def mostly(key: str, pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, value)) for value in values[key]) > len(values[key])

    words = [key for key in values if values[key] and mostly(key, r"[^\W\d]") and not _OF_CODES.search(_bare(key))]
    varied = [key for key in words if len(values[key]) > 1] or list(values)
    most = max(len(values[key]) for key in varied)
    return max(
        (key for key in varied if len(values[key]) >= 0.7 * most),
        key=lambda key: (bool(_OF_NAMES.search(_bare(key))), mostly(key, "[A-Za-z]"), len(values[key])),
    )


def _named(shapes: Sequence[Shape], key: str, are_joined: bool) -> dict[str, Shape]:
    """Shapes that differ only as pieces do are one area. Other namesakes stay apart, unless they `are_joined`."""
    telling = [other for other in _properties(shapes) if other == key or not _OF_PIECES.search(_bare(other))]
    pieces: dict[object, list[Shape]] = {}
    for number, shape in enumerate(shapes):
        name = _value(shape, key).casefold()
        same = name if are_joined else tuple(_value(shape, other) for other in telling)
        pieces.setdefault(same if name else number, []).append(shape)
    whole = [Shape(own[0].properties, [part for one in own for part in one.polygons]) for own in pieces.values()]
    names = [_value(shape, key) or "unnamed" for shape in whole]
    uses = Counter(name.casefold() for name in names)
    twins = [place for place, name in enumerate(names) if uses[name.casefold()] > 1]

    def tells_apart(other: str) -> bool:
        told = {(names[place].casefold(), _value(whole[place], other).casefold()) for place in twins}
        return len({pair for pair in told if pair[1]}) == len(twins)

    parent = next(filter(tells_apart, sorted(telling, key=lambda other: not _OF_NAMES.search(_bare(other)))), None)
    for place in twins:
        names[place] += f" ({_value(whole[place], parent) if parent else place + 1})"
    return dict(zip(names, whole, strict=True))
