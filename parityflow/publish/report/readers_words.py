"""What is said to whoever runs parityflow, put for whoever only reads a page, and can type no option."""

import re

from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import SENTENCE_END
from parityflow.schemas.options import RUN_OPTIONS

_FLAGS = "|".join(name.replace("_", "-") for name in sorted([*RUN_OPTIONS, "discover"], key=len, reverse=True))
_OPTION = re.compile(rf"(?:([Tt])he option )?(?<![\w-])--({_FLAGS})\b")
_KEY = re.compile(rf"\[({'|'.join(Layout.known_keys())})[].]|survey file|region_table|\b\w+ = [\"\[]|`parityflow ")


def is_for_the_analyst(sentence: str) -> bool:
    return bool(_OPTION.search(sentence) or _KEY.search(sentence))


def without_advice(text: str) -> str:
    """
    >>> without_advice("It is late. Give --last-year 2015. That assumes much. Quote it with care.")
    'It is late. Quote it with care.'
    """
    kept, follows_advice = [], False
    for sentence in SENTENCE_END.split(text):
        follows_advice = is_for_the_analyst(sentence) or (follows_advice and sentence.startswith("That "))
        kept += [] if follows_advice else [sentence]
    return " ".join(kept)


def for_readers(text: str) -> str:
    """The first sentence states the fact, and so stays.

    >>> for_readers("The option --tables left it out. Leave out --tables for all.")
    'The setting “tables” left it out.'
    """
    first, *others = SENTENCE_END.split(text, maxsplit=1)

    def setting(found: re.Match[str]) -> str:
        return f"{found[1] or ('t' if found.start() else 'T')}he setting “{found[2].replace('-', ' ')}”"

    return " ".join(filter(None, [_OPTION.sub(setting, first), *map(without_advice, others)]))
