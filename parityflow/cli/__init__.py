"""The command line. Commands import what they need when called, so that --help is quick."""

import gc
import logging
import sys
from collections.abc import Sequence

from cyclopts import CycloptsError

from parityflow.cli import export, paper, results, schedule, surveys
from parityflow.cli.app import app
from parityflow.cli.help import arrange
from parityflow.cli.streams import prepared
from parityflow.cli.surveys import run
from parityflow.flows.runtime.tuning import tune_this_process
from parityflow.schemas.errors import InputError, ValidationError, is_in_use, system_error

__all__ = ["exit_code", "export", "main", "paper", "results", "run", "schedule", "surveys"]

arrange(app)


def exit_code(arguments: Sequence[str]) -> int:
    """Run a command. Bad input gives 2, and any other failure that needs no traceback gives 1."""
    progress = logging.getLogger("parityflow.progress")
    progress.handlers, progress.propagate = [logging.StreamHandler(sys.stderr)], False
    progress.setLevel(logging.INFO)
    try:
        code = app(arguments, exit_on_error=False, print_error=False)
        sys.stdout.flush()
        return code or 0
    except (InputError, CycloptsError) as error:
        return _fail(str(error), 2)
    except OSError as error:
        return _fail(*_about_the_system(system_error(error) or error))
    except ValidationError as error:
        return _fail(f"{error} Nothing was published. This is a fault in parityflow: please report it.", 1)
    except Exception as error:
        if found := system_error(error):
            return _fail(*_about_the_system(found))
        raise
    finally:
        progress.handlers, progress.propagate = [], True
        progress.setLevel(logging.NOTSET)


def _about_the_system(error: OSError) -> tuple[str, int]:
    # Of a move, the user knows the target and not the draft.
    place = f"{path}: " if (path := error.filename2 or error.filename) else ""
    if is_in_use(error):
        return f"{place}a file is in use by another program. Close it there, and run again.", 1
    if isinstance(error, PermissionError) and sys.platform == "win32":
        # Python reports a file that is open in Excel or Stata in just the same way.
        return f"{place}permission denied. If another program has it open, close it there, or use another path.", 2
    if isinstance(error, PermissionError):
        return f"{place}permission denied. Change its permissions, or use another path.", 2
    return f"{str(error).rstrip('.')}. Earlier versions are as they were.", 1


def _fail(message: str, code: int) -> int:
    from parityflow.publish.printable import printable

    print(f"Error: {printable(message.strip())}", file=sys.stderr)
    return code


def main() -> None:
    sys.stdout, sys.stderr = prepared(sys.stdout), prepared(sys.stderr)
    tune_this_process()
    code = exit_code(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
