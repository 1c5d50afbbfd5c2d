"""What is said, and what is kept, when something unforeseen stops the program."""

import time
import traceback
from contextlib import suppress

from evo_core import InputError
from evo_core.files import make_private
from tui_evo.settings.files import state_folders
from tui_evo.terminal.output import complain


def report_crash(error: BaseException) -> None:
    """One line for the user, with the traceback kept in a file for a bug report."""
    if isinstance(error, InputError):
        complain(str(error))
        return
    if isinstance(error, MemoryError):
        complain("there is not enough memory; a run with fewer species (--n0, --max-species) needs less")
        return
    where = ""
    for folder in state_folders():
        with suppress(OSError):
            make_private(folder)
            (folder / "crash.log").write_text(
                time.ctime() + "\n" + "".join(traceback.format_exception(error)), "utf-8"
            )
            where = f"; the details are in {folder / 'crash.log'}"
            break
    complain(f"stopped by an unexpected {type(error).__name__}: {error}{where}")
