"""Turning the bytes that the terminal sends into keys, clicks and pastes, in whatever pieces they come.

A terminal sends special keys, clicks and its own reports as *escape sequences*, which begin with the byte of
the Escape key. Textual's parser reads a sequence that it does not know as so many keys, and reads Escape
followed at once by a letter as Alt with that letter. So here each sequence is first found by its form, as the
standard ECMA-48 gives it, and Textual is given only the sequences that it knows. Any other is dropped whole.
"""

import codecs
import re
from typing import NamedTuple

from textual import events
from textual.message import Message

from tui_evo.terminal.textual_adapter import is_key_sequence, parse_input

STATUS_QUESTION = "\x1b[5n"
"""Asks the terminal whether it is in order. `Connection` times its output by the answers."""
_STATUS_ANSWER = b"\x1b[0n"
_ESCAPE = b"\x1b"
_PASTE_START = b"\x1b[200~"
_PASTE_END = b"\x1b[201~"

ESCAPE_SECONDS = 0.1
"""An Escape that nothing follows for this long is the key, and not the start of a sequence."""
_SEQUENCE_SECONDS = 2.0
"""How long the start of a sequence waits for more of it. That allows for a lost packet."""
_PASTE_SECONDS = 10.0
"""A paste waits longer, since the rest of its text would otherwise be obeyed as keys."""

_WHOLE_SEQUENCE = re.compile(
    rb"""\x1b(?:
        \[M...                              # An old-style (X10) mouse report, with three bytes of any value
      | \[\[[A-Z]                           # A function key of the Linux console
      | \[[2-8]\$                           # An editing key with Shift, in rxvt
      | \[(?![M\[])[ -?\x80-\xff]*[@-~]     # A control sequence (CSI)
      | O[ -?]*[@-~]                        # A key of the keypad, or a function key (SS3)
      | [\]P_^X][^\x03\x07\x18\x1a\x1b]*(?:\x07|\x1b\\)   # A string (OSC, DCS, APC, PM or SOS)
    )""",
    re.VERBOSE | re.DOTALL,
)
_START_OF_SEQUENCE = re.compile(
    rb"""\x1b(?:
        \[M.{0,2}
      | \[\[
      | \[[ -?\x80-\xff]*
      | O[ -?]*
      | [\]P_^X][^\x03\x07\x18\x1a\x1b]*(?:\x1b\Z)?       # Ctrl-C, Ctrl-X and Ctrl-Z break a string off.
    )?""",
    re.VERBOSE | re.DOTALL,
)
"""As much as could belong to a sequence that has not ended. It matches a lone Escape too."""
_LONGEST_TYPED_START = len(b"\x1b[")
"""An unfinished sequence no longer than this is taken as typing: Escape, and then a key such as `[`."""
_KNOWN_REPORT = re.compile(
    r"""\x1b\[(?:
        <\d{1,3};\d{1,5};\d{1,5}[Mm]        # The mouse, in the form that we ask for (SGR)
      | \?2026;\d\$y                        # Whether the terminal can show an update all at once
    )""",
    re.VERBOSE,
)
"""The sequences, other than keys, that Textual needs."""


class Decoded(NamedTuple):
    """What a piece of input turned out to hold."""

    messages: list[Message]
    """The keys, clicks, pastes and reports, as Textual's messages."""
    answers: int
    """How many times the terminal answered `STATUS_QUESTION`."""


class InputDecoder:
    """Decodes the terminal's input piece by piece, and holds back a sequence until it is whole."""

    def __init__(self) -> None:
        self._pending = b""
        """The input that has not been decoded. Between calls, it is an unfinished sequence or paste."""
        self._last_input_at = 0.0
        """When input last came, other than answers."""
        self._decode_text = codecs.getincrementaldecoder("utf-8")(errors="ignore").decode

    def feed(self, data: bytes, now: float, *, expecting_answer: bool) -> Decoded:
        """Decode all that `data` completes. `now` is the time, in seconds.

        Call this with no data too, as time passes, so that a sequence that never ends can be given up. While
        we are `expecting_answer`, a lone Escape may be the start of the answer, so the Escape waits longer.
        """
        if data.replace(_STATUS_ANSWER, b""):
            self._last_input_at = now
        self._pending += data
        silence = now - self._last_input_at
        messages: list[Message] = []
        answers = 0
        while self._pending:
            if self._pending.startswith(_PASTE_START):
                answers += self._remove_answers_from_paste()
                if _PASTE_END not in self._pending and silence < _PASTE_SECONDS:
                    break
                messages.append(self._take_paste())
            elif not self._pending.startswith(_ESCAPE):
                messages += self._take_typing()
            elif whole := _WHOLE_SEQUENCE.match(self._pending):
                sequence = self._take(whole.end())
                if sequence == _STATUS_ANSWER:
                    answers += 1
                messages += _meaning_of(sequence)
            elif start := _START_OF_SEQUENCE.match(self._pending):
                is_lone_escape = self._pending == _ESCAPE and not expecting_answer
                patience = ESCAPE_SECONDS if is_lone_escape else _SEQUENCE_SECONDS
                may_still_end = start.end() == len(self._pending)
                if may_still_end and silence < patience:
                    break
                messages += self._give_up_on(start[0])
        return Decoded(messages, answers)

    def _remove_answers_from_paste(self) -> int:
        """Remove and count any answers in the pending paste. A terminal may answer during a long paste."""
        pasted, end, rest = self._pending.partition(_PASTE_END)
        self._pending = pasted.replace(_STATUS_ANSWER, b"") + end + rest
        return pasted.count(_STATUS_ANSWER)

    def _take_paste(self) -> events.Paste:
        """Decode the pending paste, up to its end, or all of it if it never ended."""
        pasted, _, self._pending = self._pending.partition(_PASTE_END)
        return events.Paste(pasted.removeprefix(_PASTE_START).decode(errors="replace"))

    def _take_typing(self) -> list[Message]:
        """Decode the plain text that comes before the next Escape."""
        typed, _, _ = self._pending.partition(_ESCAPE)
        self._take(len(typed))
        return parse_input(self._decode_text(typed))

    def _give_up_on(self, start: bytes) -> list[Message]:
        """Drop the start of a sequence that never ended, unless the start is short enough to be typing."""
        if len(start.removesuffix(_ESCAPE)) > _LONGEST_TYPED_START:
            self._take(len(start))
            return []
        self._take(len(_ESCAPE))
        return [events.Key("escape", "\x1b")]

    def _take(self, length: int) -> bytes:
        """Remove the first `length` bytes of the pending input, and return them."""
        taken = self._pending[:length]
        self._pending = self._pending[length:]
        return taken


def _meaning_of(sequence: bytes) -> list[Message]:
    """The messages that a whole escape sequence stands for. There are none if the sequence is unknown."""
    text = sequence.decode("latin-1")
    is_known = is_key_sequence(text) or _KNOWN_REPORT.fullmatch(text)
    return parse_input(text) if is_known else []
