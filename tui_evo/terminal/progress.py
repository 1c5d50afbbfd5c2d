"""A progress bar with the time left, on stderr. If stderr is a log file, it gets a line a minute instead."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from tui_evo.terminal import output

_SECONDS_BETWEEN_LOG_LINES = 60


class ProgressBar:
    """The bar to which a command reports its progress. `progress_bar` makes it."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._description = "preparing"
        self._task = progress.add_task(self._description, total=None)
        self._next_log_line_at = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES

    def expect(self, total: float | None) -> None:
        """Start the bar afresh, towards this total amount of work. None means that the total is unknown."""
        self._progress.remove_task(self._task)
        self._task = self._progress.add_task(self._description, total=total)

    def revise(self, total: float) -> None:
        """Change the total, but keep the amount that is done and the measured speed."""
        self._progress.update(self._task, total=total)

    def describe(self, text: str) -> None:
        """Set the words beside the bar."""
        self._description = text
        self._progress.update(self._task, description=text)

    def announce(self, text: str) -> None:
        """Print a line that stays when the bar has gone."""
        output.print_message(text)

    def advance(self, amount: float) -> None:
        """Add to the amount of work that is done."""
        self._progress.advance(self._task, amount)
        is_logging = self._progress.disable
        if is_logging and time.monotonic() >= self._next_log_line_at:
            self._next_log_line_at = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES
            output.print_message(self._log_line())

    def _log_line(self) -> str:
        task = self._progress.tasks[0]
        if not task.total:
            return f"{task.description}: still going"
        minutes_left = (task.time_remaining or 0) / 60
        return f"{task.description}: {task.percentage:.0f}%, about {max(minutes_left, 1):.0f} min left"


@contextmanager
def progress_bar() -> Iterator[ProgressBar]:
    """Show a bar while the `with` block runs, and erase the bar afterwards."""
    console = Console(stderr=True)
    can_draw_bar = console.is_terminal and not console.is_dumb_terminal
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=console,
        transient=True,
        refresh_per_second=4,
        disable=not can_draw_bar,
        redirect_stdout=False,
    ) as progress:
        yield ProgressBar(progress)
