"""From the bytes that the terminal sends to keys, clicks and pastes, however the link has cut them up.

Textual's parser reads an escape sequence that it does not know as so many keys, and reads Escape followed at
once by a letter as Alt with that letter. Here each sequence is first found by its form (ECMA-48), and Textual
is given only those that it knows. Any other sequence is dropped whole.
"""

import codecs
import re
from typing import NamedTuple

from textual import events
from textual._ansi_sequences import ANSI_SEQUENCES_KEYS
from textual._xterm_parser import XTermParser
from textual.message import Message

STATUS_QUESTION = "\x1b[5n"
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
"""A start of this length that leads nowhere was typed: it is Escape, and then a key such as `[`."""
_KNOWN_REPORT = re.compile(
    r"""\x1b\[(?:
        <\d{1,3};\d{1,5};\d{1,5}[Mm]        # The mouse, in the form that we ask for (SGR)
      | \?2026;\d\$y                        # Whether the terminal can show an update all at once
    )""",
    re.VERBOSE,
)


class Decoded(NamedTuple):
    messages: list[Message]
    answers: int
    """How many times the terminal answered `STATUS_QUESTION`."""


class InputDecoder:
    def __init__(self) -> None:
        self._pending = b""
        """The input that has not been decoded. Between calls, it is an unfinished sequence or paste."""
        self._last_growth = 0.0
        self._decode_text = codecs.getincrementaldecoder("utf-8")("ignore").decode

    def feed(self, data: bytes, now: float, *, expecting_answer: bool) -> Decoded:
        """Decode all that `data` completes. Call this with no data too, as time passes.

        While we are `expecting_answer`, a lone Escape may be the start of the answer, so it waits longer.
        """
        if data.replace(_STATUS_ANSWER, b""):
            self._last_growth = now
        self._pending += data
        silence = now - self._last_growth
        messages: list[Message] = []
        answers = 0
        while self._pending:
            if self._pending.startswith(_PASTE_START):
                pasted, end, rest = self._pending.partition(_PASTE_END)
                answers += pasted.count(_STATUS_ANSWER)  # A terminal may answer in the midst of a long paste.
                pasted = pasted.replace(_STATUS_ANSWER, b"")
                if not end and silence < _PASTE_SECONDS:
                    self._pending = pasted
                    break
                self._pending = rest
                messages.append(events.Paste(pasted.removeprefix(_PASTE_START).decode(errors="replace")))
            elif not self._pending.startswith(_ESCAPE):
                typed = self._take(len(self._pending.partition(_ESCAPE)[0]))
                messages += _parsed(self._decode_text(typed))
            elif whole := _WHOLE_SEQUENCE.match(self._pending):
                sequence = self._take(whole.end())
                answers += sequence == _STATUS_ANSWER
                messages += _meaning_of(sequence)
            elif start := _START_OF_SEQUENCE.match(self._pending):
                is_lone_escape = self._pending == _ESCAPE and not expecting_answer
                patience = ESCAPE_SECONDS if is_lone_escape else _SEQUENCE_SECONDS
                if start.end() == len(self._pending) and silence < patience:
                    break
                messages += self._give_up_on(start[0])
        return Decoded(messages, answers)

    def _give_up_on(self, start: bytes) -> list[Message]:
        """The start of a sequence that never ended is dropped, unless it is short enough to be typing."""
        if len(start.removesuffix(_ESCAPE)) > _LONGEST_TYPED_START:
            self._take(len(start))
            return []
        self._take(len(_ESCAPE))
        return [events.Key("escape", "\x1b")]

    def _take(self, length: int) -> bytes:
        taken = self._pending[:length]
        self._pending = self._pending[length:]
        return taken


def _meaning_of(sequence: bytes) -> list[Message]:
    text = sequence.decode("latin-1")
    is_known = text in ANSI_SEQUENCES_KEYS or _KNOWN_REPORT.fullmatch(text)
    return _parsed(text) if is_known else []


def _parsed(text: str) -> list[Message]:
    """A new parser each time can carry nothing over from one piece of input to the next."""
    return list(XTermParser().feed(text)) if text else []
