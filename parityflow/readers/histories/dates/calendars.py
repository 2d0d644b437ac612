"""Surveys that count their months in the Ethiopian, Nepali or Afghan calendar."""

from collections.abc import Sequence
from datetime import date

from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.layouts.roles import DateSource
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Dates
from parityflow.schemas.notices import caution

# No birth-history survey in a calendar of its own is older than this.
_EARLIEST_SURVEY = 1990


def survey_code(table: Table, label: str | None, codes: Sequence[Column], rules: Dates) -> str | None:
    """A column of rounds can tell the surveys apart, but only the survey's own code says whose calendar it has."""
    own = [next(iter(found)) for column in codes if len(found := set(labels(table, column).values())) == 1]
    starts = tuple(prefix.upper() for prefix in rules.shifts)
    return next((code for code in [*own, label] if code and code.upper().startswith(starts)), None)


def shift(table: Table, survey: str | None, interviewed: Column | None, rules: Dates, messages: Messages) -> int:
    """The months that turn this survey's century-month codes into Gregorian ones."""
    prefixes = [prefix for prefix in rules.shifts if (survey or "").upper().startswith(prefix.upper())]
    months = rules.shift
    if months is None and prefixes:
        months = rules.shifts[max(prefixes, key=len)]
    if months is None and rules.shift_if_future and interviewed:
        counts = table.counts(interviewed)
        usual = token(max(counts, key=counts.__getitem__, default=0))
        now = 12 * (date.today().year + 2 - 1900)
        if isinstance(usual, int) and usual > now >= usual + rules.shift_if_future > 12 * (_EARLIEST_SURVEY - 1900):
            months = rules.shift_if_future
            messages.warn(
                caution,
                "calendar_guessed",
                "As Gregorian century-month codes the interviews lie in the future, so they are taken to be in a "
                f"calendar that is {-months} months ahead, as Nepal's is 681. Set `shift` under [dates] to confirm it.",
            )
    if months:
        messages.notes.append(f"The survey has its own calendar: every date is moved by {months:+} months.")
    return months or 0


def refuse_split_dates(sources: Sequence[DateSource]) -> None:
    """A recognised shift is right for the survey's codes, but a user's own columns may be Gregorian already."""
    if split := [source for source in sources if source.month]:
        raise InputError(
            "the survey has its own calendar, and its century-month codes are moved to the Gregorian one. "
            f"Use a column of those in place of '{split[0].name}' or, if all its dates need moving, set `shift` "
            "under [dates] in a survey file."
        )
