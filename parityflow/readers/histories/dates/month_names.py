"""The names of the months in the languages that surveys are kept in, from the Unicode locale data."""

import unicodedata
from collections import defaultdict
from functools import cache

_ENGLISH = [
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
]
# People cut these languages' names short at any letter, and not only where the locale does.
_CUT_ANYWHERE = ("fr", "es", "es_PE", "pt", "de", "it", "nl", "ru")
_OTHERS = (
    *("am", "ar", "ar_DZ", "ar_MA", "ar_SY", "az", "bg", "bn", "cs", "da", "de_AT", "el", "fa", "fil", "hi", "hu"),
    *("hy", "id", "ka", "kk", "km", "ms", "nb", "pl", "ro", "sq", "sr", "sr_Latn", "sv", "sw", "th", "tr", "uk"),
    *("ur", "uz"),
)


def month_named(word: str) -> int | None:
    """
    >>> month_named("sept."), month_named("août"), month_named("dic"), month_named("марта"), month_named("jui")
    (9, 8, 12, 3, None)
    """
    name = _plain(word)
    english = (number for number, full in enumerate(_ENGLISH, 1) if len(name) >= 3 and full.startswith(name))
    return next(english, None) or _other_languages().get(name)


def _plain(name: str) -> str:
    """Without the accents and full stops that people leave out."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f" and letter != ".")


@cache
def _other_languages() -> dict[str, int]:
    """A name that means different months in two languages is left out."""
    from babel import Locale

    meanings = defaultdict(set)
    for language in (*_CUT_ANYWHERE, *_OTHERS):
        months = Locale.parse(language).months
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                for number, written in months[context][width].items():
                    name = _plain(written)
                    shortest = min(3, len(name)) if language in _CUT_ANYWHERE else len(name)
                    for length in range(shortest, len(name) + 1):
                        meanings[name[:length]].add(number)
    return {name: min(numbers) for name, numbers in meanings.items() if len(numbers) == 1}
