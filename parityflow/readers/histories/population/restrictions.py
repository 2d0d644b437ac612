"""[where] in words, for a methods paragraph."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from parityflow.readers.formats.source import Column, Table
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.layouts.choice import Choice

# Any other label keeps its capital, since it may name a place or a people.
_COMMON_WORDS = re.compile(
    r"(urban|rural|town|city|yes|no|none|male|female|primary|secondary|higher|married|single|completed?|not stated)",
    re.IGNORECASE,
)


def clauses(where: Mapping[Column, Sequence[Any]], table: Table, choice: Choice) -> tuple[str, ...]:
    """Each follows "the women for whom", as "type of place of residence is urban or rural" does."""
    given = {choice.women.names.find(name): own for name, own in choice.fit.layout.labels.items()}
    said = []
    for column, codes in where.items():
        by_code = [*given.get(column, {}).items(), *table.labels.get(column, {}).items()]
        labels = {token(code): " ".join(label.split()) for code, label in by_code if label.strip()}
        values = dict.fromkeys(_value(code, codes, labels) for code in codes)
        said.append(f"{_variable(column, choice.women.source.titles)} is {' or '.join(values)}")
    return tuple(said)


def _variable(column: Column, titles: Mapping[int, str]) -> str:
    title = " ".join(titles.get(column.position, "").split())
    if title.casefold() in ("", column.name.casefold()):
        return f"the survey's variable {column.name}"
    if title.isupper() and " " in title:
        return title.lower()
    return title[0].lower() + title[1:] if title[1:2].islower() else title


def _value(code: Any, kept: Sequence[Any], labels: Mapping[Any, str]) -> str:
    spelt = {token(label): label for label in labels.values()}
    label = labels.get(token(code)) or spelt.get(token(code)) or str(code)
    words = label.lower() if _COMMON_WORDS.fullmatch(label) else label
    tokens = set(map(token, kept))
    # The label alone would claim the other codes that share it.
    is_shared = token(label) not in tokens and any(
        own == label and other not in tokens for other, own in labels.items()
    )
    return f"{words} (code {code})" if is_shared else words
