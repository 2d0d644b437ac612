"""Users' text in a terminal or a log."""

import re

_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """A control character in a name could redraw the screen, or pass for the start of another line."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)
