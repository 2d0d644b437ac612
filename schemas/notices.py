"""What a reader must be told of a run, in a form that programs can rank and filter."""

import re
from collections.abc import Iterable
from typing import Any, Literal, get_args

from pydantic import BaseModel, model_validator

Kind = Literal["fault", "caution", "note"]
"""A `fault` is in the data, a `caution` is about this run's estimates, and a `note` is true of most surveys."""


_MOST_NAMED = 3
SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z0-9`'\"-])")


class Notice(BaseModel, frozen=True):
    code: str
    """Stays the same from release to release, where the text may not."""
    kind: Kind
    text: str
    """The summary, any evidence, and the action."""
    summary: str = ""
    """One short sentence. Unless it is given, it is the text's first."""
    action: str = ""
    """What to do. Unless it is given, it is the text's last sentence."""
    surveys: tuple[str, ...] = ()
    """Those that it is about, where there are several."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_text(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if fields.get("summary"):
            return fields
        first, *others = SENTENCE_END.split(fields["text"].strip())
        return {**fields, "summary": first, "action": others[-1] if others else ""}

    @property
    def brief(self) -> str:
        return f"{self.summary} {self.action}".strip()

    @property
    def evidence(self) -> str:
        """What the text says besides."""
        return self.text.removeprefix(self.summary).removesuffix(self.action).strip()

    def about(self, survey: str | None) -> "Notice":
        """The same notice, for one survey among several."""
        named = {"text": f"{survey}: {self.text}", "summary": f"{survey}: {self.summary}", "surveys": (str(survey),)}
        return self.model_copy(update=named)


def _of_kind(kind: Kind, code: str, summary: str, action: str, evidence: str) -> Notice:
    if not action:
        return Notice(code=code, kind=kind, text=summary)
    text = " ".join(filter(None, [summary, evidence, action]))
    return Notice(code=code, kind=kind, text=text, summary=summary, action=action)


def fault(code: str, summary: str, action: str = "", evidence: str = "") -> Notice:
    return _of_kind("fault", code, summary, action, evidence)


def caution(code: str, summary: str, action: str = "", evidence: str = "") -> Notice:
    return _of_kind("caution", code, summary, action, evidence)


def note(code: str, summary: str, action: str = "", evidence: str = "") -> Notice:
    return _of_kind("note", code, summary, action, evidence)


def said_once(notices: Iterable[Notice]) -> list[Notice]:
    """Those of one code and kind that are each about one survey become one, which names them all."""
    alike: dict[object, list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        alike.setdefault((notice.code, notice.kind) if len(notice.surveys) == 1 else notice, []).append(notice)
    return [_merged(same) if len(same) > 1 else same[0] for same in alike.values()]


def _merged(notices: list[Notice]) -> Notice:
    first, surveys = notices[0], tuple(dict.fromkeys(notice.surveys[0] for notice in notices))
    names = ", ".join(surveys) if len(surveys) <= _MOST_NAMED else f"{len(surveys)} surveys"
    summaries = {notice.summary.removeprefix(f"{notice.surveys[0]}: ") for notice in notices}
    if len(summaries) == 1:
        summary = f"{names}: {summaries.pop()}"
        evidence = [f"{notice.surveys[0]}: {notice.evidence}" for notice in notices if notice.evidence]
    else:
        others = ", ".join(surveys[1:]) if len(surveys) <= _MOST_NAMED else f"{len(surveys) - 1} more surveys"
        summary = f"{first.summary.removesuffix('.')} (likewise {others})." if others else first.summary
        evidence = [first.evidence, *(notice.text.removesuffix(first.action).strip() for notice in notices[1:])]
    text = " ".join(filter(None, [summary, *evidence, first.action]))
    return first.model_copy(update={"summary": summary, "text": text, "surveys": surveys})


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Each once: the faults, then the cautions, then the notes."""
    return sorted(said_once(notices), key=lambda notice: get_args(Kind).index(notice.kind))
