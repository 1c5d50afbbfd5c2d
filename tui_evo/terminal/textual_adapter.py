"""Every use of a private part of Textual, with the reason for each.

Textual may change its private parts in any release, which is why pyproject.toml bounds its version tightly.
Before you raise that bound, check this module against the new release. The rest of the program uses only the
public names here, and tests/tui/terminal/test_textual_adapter.py fails if another module does otherwise.
"""

from typing import Any

from textual._ansi_sequences import ANSI_SEQUENCES_KEYS
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.driver import Driver
from textual.drivers.linux_driver import LinuxDriver
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget
from textual.worker import WorkerFailed

_REPORT_CLICKS_AND_WHEEL = "\x1b[?1000h"
_REPORT_MOUSE_IN_SGR_FORM = "\x1b[?1006h"


def is_key_sequence(sequence: str) -> bool:
    """Whether Textual knows this escape sequence as a key.

    Textual's table of keys is private. We need it because Textual would read any other sequence as typing.
    """
    return sequence in ANSI_SEQUENCES_KEYS


def parse_input(text: str) -> list[Message]:
    """Turn typed text, or one whole escape sequence, into Textual's events.

    Textual's parser is private. We need it because we read the terminal's input ourselves. A new parser is
    made each time, so that nothing is carried over from one piece of input to the next.
    """
    if not text:
        return []
    return list(XTermParser().feed(text))


class AdaptedDriver(LinuxDriver):
    """Textual's driver for the terminal, without the features that harm a slow connection or job control."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        # We handle Ctrl-Z and `fg` ourselves. Textual would start a second input thread on every SIGCONT.
        self._auto_restart = False

    @property
    def has_started_input(self) -> bool:
        """Whether Textual has started the thread that reads input, which it does not say in public.

        Until then, the terminal would echo on the screen its answer to any question that we ask.
        """
        return self._key_thread is not None

    def _enable_mouse_support(self) -> None:
        """Ask for clicks and the wheel only. Textual asks for motion too, which floods a slow connection."""
        if self._mouse:  # This is the only record of whether the app was started with the mouse on.
            self.write(_REPORT_CLICKS_AND_WHEEL + _REPORT_MOUSE_IN_SGR_FORM)

    def _query_in_band_window_resize(self) -> None:
        """Do not ask the terminal to report its size among the input, since SIGWINCH tells us of a resize.

        With those reports on, Textual would take the mouse's position to be in pixels.
        """


class AdaptedApp(App[None]):
    """Textual's app, which hands any crash to `take_failure` and prints no traceback."""

    @property
    def terminal_driver(self) -> Driver | None:
        """The driver, which Textual makes and keeps private. The charts are written straight to it."""
        return self._driver

    @property
    def is_exiting(self) -> bool:
        """Whether `exit` has been called. The public `is_running` stays true while the app shuts down."""
        return self._exit

    def take_failure(self, error: BaseException) -> None:
        """Deal with an exception that is about to end the app. A subclass must report the exception."""
        raise NotImplementedError

    def _handle_exception(self, error: Exception) -> None:
        """Pass a crash to `take_failure`, so that the run is saved. Textual has no public hook for this."""
        self.take_failure(error.error if isinstance(error, WorkerFailed) else error)
        super()._handle_exception(error)
        # This list holds any traceback that Textual would print on exit. We print one line instead.
        self._exit_renderables.clear()

    def _fatal_error(self) -> None:
        """Close the app after a crash, with the last of the private steps that Textual would take.

        Textual would first lay out a traceback with every local array, which can take many seconds.
        """
        self._close_messages_no_wait()


class UncachedWidget(Widget):
    """A widget whose lines are rendered afresh whenever Textual repaints them."""

    def render_lines(self, crop: Region) -> list[Strip]:
        """Empty Textual's private cache of lines, and then render them.

        The cache goes stale if a widget writes to the terminal itself. The public way to empty the cache is
        `refresh`, which would also send the whole widget to the terminal again.
        """
        self._styles_cache.clear()
        return super().render_lines(crop)


def text_on_screen(app: App[None]) -> list[str]:
    """The lines that the app shows, with any dialog, for tests to read.

    Only the private compositor gives them as text. The public `export_screenshot` gives a picture.
    """
    return [strip.text for strip in app.screen._compositor.render_strips()]
