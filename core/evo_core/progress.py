"""How long work reports its progress.

The work is handed a *meter*, and tells the meter how far it has come. The terminal has its own meters. Python
callers get a tqdm bar if they ask for `progress=True`, and otherwise a meter that shows nothing.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Protocol


class ProgressMeter(Protocol):
    """What long work reports its progress to. Any thread may call its methods.

    The work chooses the unit of its totals and amounts, such as steps.
    """

    def expect(self, total: float | None) -> None:
        """Start again from nothing, with `total` to do. A total of None is unknown."""

    def revise(self, total: float) -> None:
        """Change the total, and keep what is already done."""

    def advance(self, amount: float) -> None:
        """Add `amount` to what is done."""

    def describe(self, text: str) -> None:
        """Say in a few words what the work is doing now. This replaces the last description."""

    def announce(self, text: str) -> None:
        """Tell the user something once, on a line of its own. A meter may leave this out."""


class SilentMeter:
    """A meter that shows nothing."""

    def expect(self, total: float | None) -> None: ...
    def revise(self, total: float) -> None: ...
    def advance(self, amount: float) -> None: ...
    def describe(self, text: str) -> None: ...
    def announce(self, text: str) -> None: ...


class _TqdmMeter:
    """A meter that shows tqdm's bar: on stderr, or as a widget in a notebook that has widgets."""

    _FORMAT_WITH_TOTAL = "{l_bar}{bar}| {elapsed} gone, {remaining} left"
    _FORMAT_WITHOUT_TOTAL = "{desc}: {elapsed} gone"
    _FORMAT_WHEN_FINISHED = "{l_bar}{bar}| {elapsed}"

    def __init__(self) -> None:
        # In a notebook without ipywidgets, tqdm warns. Its text bar does well there.
        with warnings.catch_warnings(action="ignore"):
            from tqdm.auto import tqdm

        self._bar = tqdm(desc="preparing", bar_format=self._FORMAT_WITHOUT_TOTAL, miniters=0)
        self._lock = threading.Lock()

    def expect(self, total: float | None) -> None:
        with self._lock:
            self._bar.bar_format = self._FORMAT_WITH_TOTAL if total else self._FORMAT_WITHOUT_TOTAL
            self._set_total(total)
            self._bar.reset(total)

    def revise(self, total: float) -> None:
        with self._lock:
            self._set_total(max(total, self._bar.n))

    def advance(self, amount: float) -> None:
        with self._lock:
            if self._bar.total:  # A total may be only a guess, so the bar waits at its end.
                amount = min(amount, self._bar.total - self._bar.n)
            self._bar.update(amount)

    def describe(self, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)

    def announce(self, text: str) -> None: ...

    def finish(self) -> None:
        """Fill the bar, even if the work took less than its total, or never had a total."""
        total = self._bar.total or 1
        self._set_total(total)
        self._bar.n = total
        self._bar.bar_format = self._FORMAT_WHEN_FINISHED

    def close(self) -> None:
        self._bar.close()

    def _set_total(self, total: float | None) -> None:
        """Give the total to the bar, and to its widget if it is in a notebook."""
        self._bar.total = total
        container = getattr(self._bar, "container", None)
        if total and container:
            _, widget, _ = container.children
            widget.max = total
            widget.layout.width = None  # The bar began with no total, so tqdm made it only 20 pixels wide.


@contextmanager
def meter_for(progress: bool) -> Iterator[ProgressMeter]:
    """The meter for a Python caller's `progress` argument. A bar is filled only if the work succeeds."""
    if not progress:
        yield SilentMeter()
        return
    with closing(_TqdmMeter()) as meter:
        yield meter
        meter.finish()
