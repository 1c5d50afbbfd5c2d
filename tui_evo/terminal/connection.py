"""Shortening Textual's output, which sets both colours and then resets them for every run of text.

The line to the terminal, which may be slow, stalled or gone.

Writing never blocks the event loop. After each update the terminal is asked for its status, and its answer
shows that the update has crossed every buffer on the way. Charts wait for that, so frames are dropped here
and not queued there. A terminal that never answers gets a fixed, modest rate.
"""

import os
import queue
import re
import select
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from textual.drivers.linux_driver import LinuxDriver

from tui_evo.terminal.glyphs import STAND_INS, to_ascii
from tui_evo.terminal.input_decoder import ESCAPE_SECONDS, STATUS_QUESTION, InputDecoder

_COLOR = r"2;\d+;\d+;\d+|5;\d+"
_STYLED = re.compile(rf"\x1b\[(38;(?:{_COLOR}));(48;(?:{_COLOR}))m([^\x1b\n]*)\x1b\[0m")


def shortened(data: str) -> str:
    """The same picture. Between adjacent runs without bold or the like, it sends only what changes."""
    pieces: list[str] = []
    end, ink, paper = -1, "", ""
    for run in _STYLED.finditer(data):
        new_ink, new_paper, text = run.groups()
        if run.start() == end:
            codes = ";".join(new for new, old in ((new_ink, ink), (new_paper, paper)) if new != old)
            pieces[-1] = pieces[-1].removesuffix("\x1b[0m")
            pieces.append(f"\x1b[{codes}m{text}\x1b[0m" if codes else f"{text}\x1b[0m")
        else:
            pieces.append(data[max(end, 0) : run.end()])
        end, ink, paper = run.end(), new_ink, new_paper
    return "".join(pieces) + data[max(end, 0) :]


_BLIND_RATE = 7000
"""Bytes a second for a terminal that does not answer."""
_LEAST_PORTION = 2500
_PORTION_SECONDS = 0.3
_ASK_AGAIN_AFTER = 5.0


class Connection(LinuxDriver):
    ascii_only = False
    on_lost: Callable[[], None]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._auto_restart = False  # Textual would start a second input thread on every SIGCONT.
        self.is_away = False
        """Whether the terminal has been handed back to the shell."""
        self._output: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write_out, name="output", daemon=True)
        self._writer.start()
        self._asked: deque[tuple[float, int]] = deque()
        self._answers = self._closing = False
        self._heard = 0.0
        """When input last came."""
        self._unasked, self._rate, self._busy_until = 0, 0.0, 0.0

    def allowance(self) -> float:
        """About how many bytes may be sent now without making a key wait. It is 0 while the line is busy."""
        now = time.monotonic()
        if self.is_away or not self._output.empty():
            return 0
        if not self._answers:
            return _LEAST_PORTION if now >= self._busy_until else 0
        if asked := list(self._asked):
            # An answer may have been lost. But on a frozen link questions pile up, and if that wakes after
            # we have gone, a shell gets the answers. So ask again only once the link shows that it is alive.
            if now - asked[-1][0] > _ASK_AGAIN_AFTER and self._heard > asked[-1][0]:
                self._asked.clear()
                self._ask()
            return 0
        return max(_LEAST_PORTION, self._rate * _PORTION_SECONDS)

    def write(self, data: str) -> None:
        # This code leaves a keyboard mode that is never entered, and some consoles print its "u".
        if data == "\x1b[<u" or self.is_away:
            return
        data = shortened(data)
        encoded = to_ascii(data) if self.ascii_only else data.encode(errors=STAND_INS)
        self._unasked += len(encoded)
        self._busy_until = max(self._busy_until, time.monotonic()) + len(encoded) / _BLIND_RATE
        self._output.put(encoded)

    def flush(self) -> None:
        if (
            self._unasked
            and self._key_thread
            and not self._closing
            and (self._answers or len(self._asked) < 3)
        ):
            self._ask()

    def _ask(self) -> None:
        self._asked.append((time.monotonic(), self._unasked))
        self._unasked = 0
        self._output.put(STATUS_QUESTION.encode())

    def _answered(self) -> None:
        self._answers = True
        with suppress(IndexError):
            sent, size = self._asked.popleft()
            if size >= _LEAST_PORTION / 2:
                self._rate = size / max(time.monotonic() - sent, 1e-3)

    def disable_input(self) -> None:
        """Collect the answers still on their way, or the shell would get them as typing."""
        if self.is_away:
            return
        deadline = time.monotonic() + (0 if self._closing else 1)
        self._closing = True
        while self._answers and self._asked and time.monotonic() < deadline:
            time.sleep(0.01)
        super().disable_input()

    def _enable_mouse_support(self) -> None:
        """Clicks and the wheel. Reports of motion would flood a slow link."""
        if self._mouse:
            self.write("\x1b[?1000h\x1b[?1006h")

    def _query_in_band_window_resize(self) -> None:
        """SIGWINCH will do. With this mode, Textual would take the mouse's place to be in pixels."""

    def leave(self, *, collect_replies: bool) -> None:
        """Hand the terminal back as it was found."""
        self._closing = not collect_replies
        self.stop_application_mode()
        super().close()
        self.is_away, deadline = True, time.monotonic() + 1
        self._output.put(b"")  # Once this is taken, all before it has been written.
        while not self._output.empty() and time.monotonic() < deadline:
            time.sleep(0.005)

    def come_back(self) -> None:
        self.is_away = self._closing = False
        self._asked.clear()
        self.start_application_mode()  # type: ignore[no-untyped-call]

    def stop_application_mode(self) -> None:
        if not self.is_away:
            super().stop_application_mode()

    def close(self) -> None:
        self._output.put(None)
        self._writer.join()
        super().close()

    def _write_out(self) -> None:
        descriptor = (sys.__stdout__ or sys.stdout).fileno()
        while (data := self._output.get()) is not None:
            try:
                while data:
                    select.select([], [descriptor], [])
                    data = data[os.write(descriptor, data) :]
            except OSError:
                self._lose()

    def run_input_thread(self) -> None:
        decoder = InputDecoder()
        while not self.exit_event.is_set():
            data = b""
            if select.select([self.fileno], [], [], ESCAPE_SECONDS)[0]:
                with suppress(OSError):
                    data = os.read(self.fileno, 4096)
                if not data:
                    self._lose()
                    return
            now = time.monotonic()
            self._heard = now if data else self._heard
            expecting = any(self._answers or now < sent + _ASK_AGAIN_AFTER for sent, _ in list(self._asked))
            decoded = decoder.feed(data, now, expecting_answer=expecting)
            for _ in range(decoded.answers):
                self._answered()
            for message in decoded.messages:
                self.process_message(message)

    def _lose(self) -> None:
        self._answers = False
        self.on_lost()
