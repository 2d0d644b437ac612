"""Recognising a survey family from its column names."""

from parityflow import config
from parityflow.readers.names import Names, example, is_pattern
from parityflow.readers.source import plain_name
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.layout import Layout


def presets() -> dict[str, Layout]:
    return {name: Layout.parse(keys) for name, keys in config.presets().items()}


def _marks(layout: Layout) -> list[str]:
    """The columns that no run can do without. It takes all of them: `v008` alone fits DHS and WFS."""
    columns = layout.columns
    return [spec.date for spec in (columns.born, columns.interviewed, *(columns.births or ())[:1]) if spec]


def expected_names(written: Layout) -> set[str]:
    return {plain_name(example(name)) for layout in (written, *presets().values()) for name in _marks(layout)}


def recognise(names: Names, written: Layout) -> tuple[str, Layout]:
    """The preset's name, and the user's own mapping laid over that preset."""
    known = presets()
    if written.layout:
        name = written.layout.lower()
        if name not in known:
            raise InputError(f"unknown layout '{written.layout}'. The layouts are {', '.join(known)}.")
        return name, written.over(known[name])

    lacking = {
        name: [example(mark) for mark in _marks(preset) if not _has(names, mark)] for name, preset in known.items()
    }
    fits = [name for name, marks in lacking.items() if not marks]
    if len(fits) > 1:
        raise InputError(f"its columns fit the layouts {' and '.join(fits)}. Choose one with --layout.")
    if fits or _marks(written):
        name = fits[0] if fits else "plain"
        return name, written.over(known[name])

    needs = "; ".join(f"{name} lacks {', '.join(marks)}" for name, marks in lacking.items())
    nearest = min(lacking.values(), key=len)
    hint = suggestion(nearest[0], names.all) if len(nearest) == 1 else ""
    raise InputError(
        f"the layout is not recognised from its columns ({needs}).{hint} "
        "Rename the columns, or map them under [columns] in a survey .toml file."
    )


def _has(names: Names, mark: str) -> bool:
    spellings = {example(mark), example(mark.replace("{n}", "{nn}")), example(mark.replace("_{n}", "{n}"))}
    return any(names.find(name) for name in (spellings if is_pattern(mark) else [mark]))
