"""Reporting an error that stops the program: one line for the user, and a traceback for a bug report."""

import time
import traceback
from contextlib import suppress
from pathlib import Path

from evo_core import InputError
from evo_core.files import make_private
from tui_evo.settings.files import state_folders
from tui_evo.terminal.output import complain


def report_crash(error: BaseException) -> None:
    """Say in one line what went wrong. Bad input and a lack of memory are not bugs, so they leave no log."""
    if isinstance(error, InputError):
        complain(str(error))
    elif isinstance(error, MemoryError):
        complain("there is not enough memory; a run with fewer species (--n0, --max-species) needs less")
    else:
        log = _write_crash_log(error)
        details = f"; the details are in {log}" if log else ""
        complain(f"stopped by an unexpected {type(error).__name__}: {error}{details}")


def _write_crash_log(error: BaseException) -> Path | None:
    """Write the traceback in the first state folder that can be written to. Returns the file, if any."""
    for folder in state_folders():
        log = folder / "crash.log"
        with suppress(OSError):
            make_private(folder)
            log.write_text(time.ctime() + "\n" + "".join(traceback.format_exception(error)), encoding="utf-8")
            return log
    return None
