"""What a new version changed, for an operator to look at."""

from contextlib import suppress
from pathlib import Path

from parityflow.publish.result import Result, views_of
from parityflow.publish.revision import revision
from parityflow.publish.views import Views
from parityflow.schemas.errors import InputError

_WOMEN = 0.1


def large_change(old: Path, new: Path) -> str:
    """Nothing, if the headline is as it was or the old version can no longer be read."""
    with suppress(InputError, OSError):
        before, after = views_of(Result(old)), views_of(Result(new))
        revised = revision(before, after)
        return " ".join(filter(None, [revised.sentences if revised.has_moved else "", _in_women(before, after)]))
    return ""


def _in_women(old: Views, new: Views) -> str:
    before, after = old.described.survey.women, new.described.survey.women
    # A series is meant to grow with each round.
    if after > before and new.described.is_pool:
        return ""
    return f"Its women went from {before:,} to {after:,}." if abs(after - before) >= _WOMEN * before else ""
