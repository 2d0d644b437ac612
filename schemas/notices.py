"""What a reader must be told of a run, in a form that programs can rank and filter."""

from collections.abc import Iterable
from typing import Literal, get_args

from pydantic import BaseModel

Kind = Literal["fault", "caution", "note"]
"""A `fault` is in the data, a `caution` is about this run's estimates, and a `note` is true of most surveys."""


class Notice(BaseModel, frozen=True):
    code: str
    """Stays the same from release to release, where the text may not."""
    kind: Kind
    text: str

    def about(self, survey: str | None) -> "Notice":
        """The same notice, for one survey among several."""
        return self.model_copy(update={"text": f"{survey}: {self.text}"})


def fault(code: str, text: str) -> Notice:
    return Notice(code=code, kind="fault", text=text)


def caution(code: str, text: str) -> Notice:
    return Notice(code=code, kind="caution", text=text)


def note(code: str, text: str) -> Notice:
    return Notice(code=code, kind="note", text=text)


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Each once: the faults, then the cautions, then the notes."""
    return sorted(dict.fromkeys(notices), key=lambda notice: get_args(Kind).index(notice.kind))
