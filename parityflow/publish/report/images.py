"""A chart as an image file."""

from pathlib import Path
from typing import Any

from parityflow.publish import destination
from parityflow.publish.printable import printable
from parityflow.publish.report.marks import Spec
from parityflow.schemas.errors import InputError

SUFFIXES = (".svg", ".png", ".pdf")


def drawable(spec: Any) -> Any:
    """SVG can hold no control character but a line's end, and the converter aborts the process at one."""
    match spec:
        case str():
            return "\n".join(map(printable, spec.split("\n")))
        case dict():
            return {key: drawable(value) for key, value in spec.items()}
        case list() | tuple():
            return [drawable(value) for value in spec]
    return spec


def check(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"End the name with one of {', '.join(SUFFIXES)}.")
    destination.check(path, "--plot")


def save(spec: Spec, path: Path) -> None:
    import vl_convert

    spec = drawable(spec)
    match path.suffix.lower():
        case ".svg":
            image = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
        case ".png":
            image = vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[])
        case _:
            image = vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
    with destination.replacing(path) as draft:
        draft.write_bytes(image)
