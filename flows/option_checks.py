"""Checks on the options of the models' commands."""

from parityflow.schemas.errors import InputError


def numbers_in(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, such as 0.95,0.9, not '{text}'.") from None


def refuse_unused(reason: str, **options: object) -> None:
    """An option that changed nothing would leave the user believing that it had."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} {reason}. Leave it out.")
