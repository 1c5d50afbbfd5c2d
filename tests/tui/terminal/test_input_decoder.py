"""From the terminal's bytes to keys, clicks and pastes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual import events

from tui_evo.terminal.input_decoder import InputDecoder

ANSWER = b"\x1b[0n"
MUCH_LATER = 60
UNDERSTOOD = {
    b"K": "K",
    b"\r": "enter",
    "δ".encode(): "δ",
    b"\x1b": "escape",
    b"\x1b[A": "up",
    b"\x1bOB": "down",
    b"\x1b[Z": "shift+tab",
    b"\x1b[[A": "f1",
    b"\x1b[3$": "shift+delete",
    b"\x1b[<0;120;7M": "click at 119, 6",
    b"\x1b[?2026;2$y": "TerminalSupportsSynchronizedOutput",
    b"\x1b[200~f1 > 1\rand \x1b[Aq\x1b[201~": "paste f1 > 1\rand \x1b[Aq",
    b"\x1b[200~a" + ANSWER + b"b\x1b[201~": "paste ab",
}
NOT_UNDERSTOOD = {
    "old mouse past column 95": b"\x1b[M \x82K",
    "old mouse whose bytes are valid UTF-8": b"\x1b[M \xc3\xa9",
    "old mouse past column 223": b"\x1b[M \x00q",
    "malformed reply": b"\x1b[2026;2$y",
    "disordered reply": b"\x1b[?1$2;3y",
    "long reply": b"\x1b[?64;1;2;6;9;15;16;17;18;21;22;28;29;52c",
    "malformed mouse": b"\x1b[<0;12M",
    "end of no paste": b"\x1b[201~",
    "loss of focus": b"\x1b[O",
    "SS3": b"\x1bO2g",
    "OSC ended by a bell": b"\x1b]11;rgb:1212/3434/5656\x07",
    "OSC": b"\x1b]lquick run\x1b\\",
    "DCS": b"\x1bP>|XTerm(390)\x1b\\",
    "APC": b"\x1b_Gi=1;OK\x1b\\",
    "PM": b"\x1b^quit\x1b\\",
    "SOS": b"\x1bXquit\r\n\x1b\\",
}


def described(message):
    if isinstance(message, events.Key):
        return message.character if message.is_printable else message.key
    if isinstance(message, events.Paste):
        return f"paste {message.text}"
    if isinstance(message, events.MouseDown):
        return f"click at {message.x}, {message.y}"
    return type(message).__name__


def feed(decoder, data, now, expecting_answer=False):
    decoded = decoder.feed(data, now, expecting_answer=expecting_answer)
    return [described(message) for message in decoded.messages]


@pytest.mark.parametrize("sequence", NOT_UNDERSTOOD.values(), ids=NOT_UNDERSTOOD)
def test_an_unknown_sequence_is_dropped_whole_wherever_it_is_cut(sequence):
    for cut in range(len(sequence) + 1):
        decoder = InputDecoder()
        assert feed(decoder, b"g" + sequence[:cut], now=0) == ["g"]
        assert feed(decoder, sequence[cut:] + b"s", now=0.05) == ["s"]


@given(st.lists(st.sampled_from([*UNDERSTOOD, *NOT_UNDERSTOOD.values(), ANSWER]), max_size=8), st.data())
def test_any_mixture_means_the_same_wherever_it_is_cut(pieces, data):
    stream = b"".join(pieces)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)))))
    decoder = InputDecoder()
    results = [
        decoder.feed(stream[start:stop], now=0, expecting_answer=True)
        for start, stop in zip([0, *cuts], [*cuts, len(stream)], strict=True)
    ]
    results.append(decoder.feed(b"", now=MUCH_LATER, expecting_answer=False))
    meanings = [described(message) for result in results for message in result.messages]
    assert meanings == [UNDERSTOOD[piece] for piece in pieces if piece in UNDERSTOOD]
    assert sum(result.answers for result in results) == stream.count(ANSWER)


@given(st.lists(st.sampled_from([b"\x1b", b"[", b"]", b"M", b"O", b"\\", b"200~"]) | st.binary(max_size=2)))
def test_no_noise_leaves_the_keys_dead(pieces):
    decoder = InputDecoder()
    feed(decoder, b"".join(pieces), now=0)
    feed(decoder, b"", now=MUCH_LATER)
    assert feed(decoder, b"q", now=MUCH_LATER) == ["q"]


def test_a_lone_escape_is_soon_the_key_unless_an_answer_is_due():
    decoder = InputDecoder()
    assert feed(decoder, b"\x1b", now=0) == []
    assert feed(decoder, b"", now=0.1) == ["escape"]
    assert feed(decoder, b"\x1b", now=1, expecting_answer=True) == []
    assert feed(decoder, b"", now=2, expecting_answer=True) == []
    assert decoder.feed(b"[0n", now=2, expecting_answer=True) == ([], 1)


@pytest.mark.parametrize(
    ("start", "meaning"),
    [
        (b"\x1b[", ["escape", "["]),
        (b"\x1b]", ["escape", "]"]),
        (b"\x1b[2026;2", []),
        (b"\x1b[M ", []),
        (b"\x1b]11;rgb", []),
        (b"\x1b[200~q", ["paste q"]),
    ],
)
def test_a_sequence_that_never_ends_is_given_up(start, meaning):
    decoder = InputDecoder()
    assert feed(decoder, start, now=0) + feed(decoder, b"", now=1) == []
    assert feed(decoder, b"", now=MUCH_LATER) == meaning


@pytest.mark.parametrize("start", [b"\x1b[12;", b"\x1bO1", b"\x1bPqq"])
def test_ctrl_c_breaks_into_an_unfinished_sequence(start):
    assert feed(InputDecoder(), start + b"\x03", now=0) == ["ctrl+c"]
