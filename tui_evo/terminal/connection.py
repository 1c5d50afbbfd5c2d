"""The app's connection to the terminal, which may be slow, stalled or gone.

Writing never blocks the event loop, because a thread does the writing. After each update we ask the terminal
a *question*: the standard request for its status. The terminal's *answer* shows that the update has crossed
every buffer on the way. Charts wait for that answer, so a slow connection drops frames here and does not
queue them on the way. A terminal that never answers is sent output at a fixed, modest rate.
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
from typing import Any, NamedTuple

from tui_evo.terminal.glyphs import STAND_INS, to_ascii
from tui_evo.terminal.input_decoder import ESCAPE_SECONDS, STATUS_QUESTION, InputDecoder
from tui_evo.terminal.textual_adapter import AdaptedDriver

_ASSUMED_BYTES_PER_SECOND = 7000
"""The rate for a terminal that does not answer. It is about that of a 56 kbit/s line."""
_ALLOWANCE_SECONDS = 0.3
"""One update may keep the connection busy for about this long. The effect of a key may wait behind it."""
_LEAST_ALLOWANCE = 2500
"""The bytes that one update may always have, however slow the connection seems."""
_LEAST_TIMED_BYTES = _LEAST_ALLOWANCE / 2
"""Only an update of at least this size is timed. A smaller one's time is mostly latency, not rate."""
_SHORTEST_ROUND_TRIP = 1e-3
"""In seconds. It keeps the measured rate finite."""
_ASK_AGAIN_AFTER = 5.0
"""The seconds after which an answer may be taken to be lost."""
_MOST_QUESTIONS_IGNORED = 3
"""A terminal that has never answered is asked no more questions than this."""
_CLOSING_SECONDS = 1
"""The longest wait for the last answers, and for the last output, when the terminal is handed back."""
_ANSWER_POLL_SECONDS = 0.01
_OUTPUT_POLL_SECONDS = 0.005
_READ_BYTES = 4096

_LEAVE_KITTY_KEYBOARD_MODE = "\x1b[<u"
"""Textual sends this code although the app never enters that mode, and some consoles print the "u"."""
_RESET_STYLE = "\x1b[0m"
_COLOUR = r"2;\d+;\d+;\d+|5;\d+"
"""A colour in a style code: either red, green and blue, or one of 256 numbers."""
_COLOURED_TEXT = re.compile(rf"\x1b\[(38;(?:{_COLOUR}));(48;(?:{_COLOUR}))m([^\x1b\n]*)\x1b\[0m")
"""A piece of text as Textual writes it: a foreground colour, a background colour, the text, and a reset."""


class _Question(NamedTuple):
    """A question that the terminal has not yet answered."""

    asked_at: float
    bytes_before: int
    """The output that was sent between the previous question and this question."""


class Connection(AdaptedDriver):
    """A Textual driver that never blocks on the terminal, and knows how much output the terminal can take.

    Textual makes the driver itself, so `launch` sets `ascii_only` and `on_lost` on the class.
    """

    ascii_only = False
    on_lost: Callable[[], None]
    """Called, from the input thread or the output thread, when the terminal has gone."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.is_away = False
        """Whether the terminal has been handed back to the shell."""
        self._is_closing = False
        """Whether we have stopped asking questions, because the terminal is being handed back."""
        self._terminal_answers = False
        """Whether the terminal is known to answer questions."""
        self._open_questions: deque[_Question] = deque()
        self._bytes_since_question = 0
        self._last_input_at = 0.0
        self._measured_bytes_per_second = 0.0
        self._assumed_busy_until = 0.0
        """When all the output so far will have arrived, at the rate assumed if there are no answers."""
        self._output: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        """The bytes that the output thread has yet to write. None ends the thread."""
        self._output_thread = threading.Thread(target=self._run_output_thread, name="output", daemon=True)
        self._output_thread.start()

    # Sending output, no faster than the terminal takes it.

    def allowance(self) -> float:
        """About how many bytes can go now without delaying a key. It is 0 while output is on its way."""
        now = time.monotonic()
        if self.is_away or not self._output.empty():
            return 0
        if not self._terminal_answers:
            return _LEAST_ALLOWANCE if now >= self._assumed_busy_until else 0
        open_questions = list(self._open_questions)  # A copy, because the input thread removes questions.
        if open_questions:
            self._ask_again_if_lost(open_questions[-1], now)
            return 0
        return max(_LEAST_ALLOWANCE, self._measured_bytes_per_second * _ALLOWANCE_SECONDS)

    def write(self, data: str) -> None:
        """Queue `data` for the output thread, and return at once."""
        if data == _LEAVE_KITTY_KEYBOARD_MODE or self.is_away:
            return
        data = without_repeated_colours(data)
        encoded = to_ascii(data) if self.ascii_only else data.encode(errors=STAND_INS)
        self._bytes_since_question += len(encoded)
        starts_at = max(self._assumed_busy_until, time.monotonic())
        self._assumed_busy_until = starts_at + len(encoded) / _ASSUMED_BYTES_PER_SECOND
        self._output.put(encoded)

    def flush(self) -> None:
        """End an update, by asking the question whose answer will show that the update has arrived."""
        may_answer = self._terminal_answers or len(self._open_questions) < _MOST_QUESTIONS_IGNORED
        if self._bytes_since_question and self.has_started_input and not self._is_closing and may_answer:
            self._ask_question()

    def _ask_question(self) -> None:
        self._open_questions.append(_Question(time.monotonic(), self._bytes_since_question))
        self._bytes_since_question = 0
        self._output.put(STATUS_QUESTION.encode())

    def _ask_again_if_lost(self, question: _Question, now: float) -> None:
        """Replace a question whose answer is overdue, but only if input shows that the terminal is there.

        On a frozen connection the questions would pile up. If the connection then woke after the app had
        ended, the shell would get all the answers as typing.
        """
        is_overdue = now - question.asked_at > _ASK_AGAIN_AFTER
        if is_overdue and self._last_input_at > question.asked_at:
            self._open_questions.clear()
            self._ask_question()

    def _take_answer(self) -> None:
        """Close the oldest open question, and measure the connection's rate by how long the answer took."""
        self._terminal_answers = True
        with suppress(IndexError):  # The question may have been given up as lost.
            question = self._open_questions.popleft()
            if question.bytes_before >= _LEAST_TIMED_BYTES:
                round_trip = max(time.monotonic() - question.asked_at, _SHORTEST_ROUND_TRIP)
                self._measured_bytes_per_second = question.bytes_before / round_trip

    # Handing the terminal back to the shell, for a while or for good.

    def leave(self, *, collect_answers: bool) -> None:
        """Hand the terminal back as it was found, until `come_back`.

        With `collect_answers`, first wait for the answers that are still on their way.
        """
        self._is_closing = not collect_answers
        self.stop_application_mode()
        super().close()
        self.is_away = True
        deadline = time.monotonic() + _CLOSING_SECONDS
        self._output.put(b"")  # Once the output thread has taken this, it has written all that came before.
        while not self._output.empty() and time.monotonic() < deadline:
            time.sleep(_OUTPUT_POLL_SECONDS)

    def come_back(self) -> None:
        """Take the terminal over again, after `leave`."""
        self.is_away = False
        self._is_closing = False
        self._open_questions.clear()
        self.start_application_mode()  # type: ignore[no-untyped-call]

    def disable_input(self) -> None:
        """Stop reading input. First collect any answers that are due, or the shell would read them."""
        if self.is_away:
            return
        patience = 0 if self._is_closing else _CLOSING_SECONDS
        deadline = time.monotonic() + patience
        self._is_closing = True
        while self._terminal_answers and self._open_questions and time.monotonic() < deadline:
            time.sleep(_ANSWER_POLL_SECONDS)
        super().disable_input()

    def stop_application_mode(self) -> None:
        """Restore the terminal's modes, unless the shell has the terminal already."""
        if not self.is_away:
            super().stop_application_mode()

    def close(self) -> None:
        """Write the rest of the output, and end the output thread."""
        self._output.put(None)
        self._output_thread.join()
        super().close()

    # The two threads.

    def _run_output_thread(self) -> None:
        """Write the queued output to the terminal, however long that takes."""
        descriptor = (sys.__stdout__ or sys.stdout).fileno()
        while (data := self._output.get()) is not None:
            try:
                while data:
                    select.select([], [descriptor], [])
                    written = os.write(descriptor, data)
                    data = data[written:]
            except OSError:
                self._report_loss()

    def run_input_thread(self) -> None:
        """Read the terminal's input. Keep the answers, and pass keys, clicks and pastes on to the app."""
        decoder = InputDecoder()
        while not self.exit_event.is_set():
            data = self._read_input()
            if data is None:
                self._report_loss()
                return
            now = time.monotonic()
            if data:
                self._last_input_at = now
            decoded = decoder.feed(data, now, expecting_answer=self._is_expecting_answer(now))
            for _ in range(decoded.answers):
                self._take_answer()
            for message in decoded.messages:
                self.process_message(message)

    def _read_input(self) -> bytes | None:
        """Wait briefly for input. The result is empty if no input came, and None if the terminal has gone."""
        readable, _, _ = select.select([self.fileno], [], [], ESCAPE_SECONDS)
        if not readable:
            return b""
        try:
            return os.read(self.fileno, _READ_BYTES) or None
        except OSError:
            return None

    def _is_expecting_answer(self, now: float) -> bool:
        """Whether an answer is due. If the terminal has never answered, we soon stop expecting one."""
        return any(
            self._terminal_answers or now < question.asked_at + _ASK_AGAIN_AFTER
            for question in list(self._open_questions)
        )

    def _report_loss(self) -> None:
        self._terminal_answers = False
        self.on_lost()


def without_repeated_colours(data: str) -> str:
    """Shorten Textual's output, without changing what it draws.

    Textual sets both colours before every piece of text, and resets them after it. Where two such pieces are
    adjacent, and neither is bold or the like, only the colours that change need be sent.
    """
    pieces: list[str] = []
    copied_to = 0
    colours_in_force = ("", "")
    for match in _COLOURED_TEXT.finditer(data):
        foreground, background, text = match.groups()
        colours = (foreground, background)
        if pieces and match.start() == copied_to:
            codes = ";".join(new for new, old in zip(colours, colours_in_force, strict=True) if new != old)
            change_of_colour = f"\x1b[{codes}m" if codes else ""
            pieces[-1] = pieces[-1].removesuffix(_RESET_STYLE)
            pieces.append(change_of_colour + text + _RESET_STYLE)
        else:
            pieces.append(data[copied_to : match.end()])
        copied_to = match.end()
        colours_in_force = colours
    return "".join(pieces) + data[copied_to:]
