"""Sending the terminal only the cells and the colours that changed."""

import pyte
from hypothesis import given
from hypothesis import strategies as st

from tui_evo.terminal.cells import Cells
from tui_evo.terminal.connection import without_repeated_colours

STYLES = [
    "38;2;1;2;3;48;2;4;5;6",
    "38;2;9;9;9;48;2;4;5;6",
    "1;38;2;1;2;3;48;2;4;5;6",
    "38;5;9;48;5;20",
    "31;49",
]


@given(
    st.lists(
        st.sampled_from([*(f"\x1b[{style}mab\x1b[0m" for style in STYLES), "\x1b[2;3H", "x", "\n"]),
        max_size=25,
    )
)
def test_shortened_output_draws_the_same(pieces):
    screens = [pyte.Screen(60, 30), pyte.Screen(60, 30)]
    for screen, data in zip(
        screens, ("".join(pieces), without_repeated_colours("".join(pieces))), strict=True
    ):
        pyte.Stream(screen).feed(data + "end")
    assert screens[0].buffer == screens[1].buffer


texts = st.text("ab δ⠶", max_size=9)
styled_lines = st.lists(
    st.tuples(texts, st.sampled_from(["text", "key", "selected", "mean on bars"])), max_size=4
)


@given(st.lists(st.lists(st.tuples(st.integers(0, 2), styled_lines), max_size=4), max_size=5))
def test_sending_only_the_changes_draws_the_same_as_sending_everything(frames):
    codes = {"text": ("", ""), "key": ("34", "1"), "selected": ("34", "7"), "mean on bars": ("33", "44")}

    def shown(*outputs):
        screen = pyte.Screen(22, 3)
        pyte.Stream(screen).feed("".join(outputs))
        cells = [screen.buffer[y][x] for y in range(3) for x in range(20)]
        return [
            (cell.data, cell.bg, cell.reverse, cell.data.strip() and cell.fg) for cell in cells if cell.data
        ]

    gradual = Cells(width=20, height=3)
    sudden = Cells(width=20, height=3)
    outputs = []
    for frame in frames:
        for y, line in frame:
            gradual.put(0, y, 20, line)
        outputs.append(gradual.take_changes(codes.get))
    for y in range(3):
        sudden.put(0, y, 20, gradual.line(y))
    assert shown(*outputs) == shown(sudden.take_changes(codes.get))


def test_one_changed_cell_is_all_that_is_sent_and_wide_letters_keep_their_columns():
    cells = Cells(20, 1)
    cells.put(0, 0, 20, [("漢e\u0301 t 1,000", "text")])
    cells.take_changes(lambda _: ("", ""))
    assert cells.put(0, 0, 20, [("漢e\u0301 t 1,050", "text")]) == 1
    assert cells.take_changes(lambda _: ("", "")) == "\x1b[0m\x1b[1;10H5\x1b[0m"


def test_a_background_is_sent_once_for_its_plain_and_its_bold_roles():
    codes = {
        "text": ("37", "44"),
        "strong": ("37", "44;1"),
        "muted": ("36", "44"),
        "mean on bars": ("33", "45"),
    }
    cells = Cells(width=4, height=1)
    cells.put(x=0, y=0, width=4, line=list(zip("abcd", codes, strict=True)))
    output = cells.take_changes(codes.get)
    screen = pyte.Screen(4, 1)
    pyte.Stream(screen).feed(output)
    shown = [(cell.bg, cell.bold) for _, cell in sorted(screen.buffer[0].items())]
    assert shown == [("blue", False), ("blue", True), ("blue", False), ("magenta", False)]
    assert output.count("44") == 1
