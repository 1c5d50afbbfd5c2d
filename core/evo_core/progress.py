"""How long work says how far it has come: to a front end's own meter, to nobody, or to a bar for Python."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Protocol


class ProgressMeter(Protocol):
    """Any thread may call it. A total of None is not known."""

    def expect(self, total: float | None) -> None:
        """Start afresh."""

    def revise(self, total: float) -> None:
        """Keep what is done."""

    def advance(self, amount: float) -> None: ...
    def describe(self, text: str) -> None: ...
    def announce(self, text: str) -> None: ...


class Silent:
    def expect(self, total: float | None) -> None: ...
    def revise(self, total: float) -> None: ...
    def advance(self, amount: float) -> None: ...
    def describe(self, text: str) -> None: ...
    def announce(self, text: str) -> None: ...


class _Bar:
    """On stderr, or as a widget in a notebook that has those."""

    _KNOWN, _UNKNOWN = "{l_bar}{bar}| {elapsed} gone, {remaining} left", "{desc}: {elapsed} gone"

    def __init__(self) -> None:
        with warnings.catch_warnings(action="ignore"):  # It asks for ipywidgets, but does well without.
            from tqdm.auto import tqdm

        self._bar, self._lock = tqdm(desc="preparing", bar_format=self._UNKNOWN, miniters=0), threading.Lock()

    def expect(self, total: float | None) -> None:
        with self._lock:
            self._bar.bar_format = self._KNOWN if total else self._UNKNOWN
            self._set_total(total)
            self._bar.reset(total)

    def revise(self, total: float) -> None:
        with self._lock:
            self._set_total(max(total, self._bar.n))

    def advance(self, amount: float) -> None:
        """A total may be only a guess, so the bar waits at its end."""
        with self._lock:
            self._bar.update(min(amount, self._bar.total - self._bar.n) if self._bar.total else amount)

    def describe(self, text: str) -> None:
        self._bar.set_description_str(text, refresh=False)

    def announce(self, text: str) -> None: ...

    def finish(self) -> None:
        total = self._bar.total or 1
        self._set_total(total)
        self._bar.n = total
        self._bar.bar_format = "{l_bar}{bar}| {elapsed}"

    def close(self) -> None:
        self._bar.close()

    def _set_total(self, total: float | None) -> None:
        """A notebook's widget must be told too. With no total at first, tqdm made it 20 pixels wide."""
        self._bar.total = total
        if total and (container := getattr(self._bar, "container", None)):
            _, widget, _ = container.children
            widget.max = total
            widget.layout.width = None


@contextmanager
def meter_for(progress: bool) -> Iterator[ProgressMeter]:
    if not progress:
        yield Silent()
        return
    with closing(_Bar()) as bar:
        yield bar
        bar.finish()
