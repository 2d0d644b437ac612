"""Period parity progression ratios and total fertility from birth-history surveys (Feeney and Yu 1987)."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

# Python started in a checkout finds this folder before the installed package, and the layers lie beside it.
if (Path(__file__).parents[1] / "config" / "progressions.toml").is_file():
    __path__.append(str(Path(__file__).parents[1]))

from parityflow.config import VERSION
from parityflow.schemas.errors import InputError

if TYPE_CHECKING:
    from parityflow.api import Result, load, refresh, run, stack
    from parityflow.models.regression.api import Regression, regress

__version__ = VERSION
__all__ = ["InputError", "Regression", "Result", "load", "refresh", "regress", "run", "stack"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `parityflow --help` does not wait for Polars.
    if name in __all__:
        module = "models.regression.api" if name in ("Regression", "regress") else "api"
        return getattr(import_module(f"parityflow.{module}"), name)
    raise AttributeError(f"module 'parityflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
