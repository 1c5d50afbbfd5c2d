"""The app's smaller parts: key ladders, undo's bounds, autosaves, settings files, charts and escapes."""

import numpy as np
import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evo_core import InputError, Simulation
from helpers import autosaves
from tui_evo import wording
from tui_evo.session import autosave, controls, saves, timeline
from tui_evo.session.ladder import Ladder
from tui_evo.settings.config import load_config
from tui_evo.settings.theme import ROLES, load_theme, theme_files
from tui_evo.terminal.cells import Cells
from tui_evo.terminal.escapes import shortened


@given(start=st.floats(1e-9, 400))
def test_the_ladder_doubles_in_two_goes_to_zero_and_comes_back_exactly(start):
    ladder, down = Ladder(0.008), [start]
    assert ladder.move(ladder.move(start, 1), 1) == 2 * start
    while down[-1]:
        down.append(ladder.move(down[-1], -1))
    assert ladder.move(0, -1) == 0
    assert [ladder.move(value, 1) for value in down[1:]] == down[:-1]


def test_the_ladder_stops_at_the_limit():
    assert Ladder(0.02).move(900, 1) == 900


def test_undo_is_bounded_in_depth_and_in_species(monkeypatch):
    def depth(presses):
        user = controls.Controls(timeline.Timeline(Simulation(), (), id), "K")
        for K in range(presses):
            user.change({"K": 5 + K})
        return sum("Back" in user.undo().text for _ in range(presses))

    assert depth(40) == 32
    monkeypatch.setattr(timeline, "UNDO_SPECIES", 700)
    assert depth(10) == 3


def test_autosaves_are_separate_and_pruned_and_users_snapshots_never(home, monkeypatch):
    monkeypatch.setattr(saves, "KEPT", 3)
    mine = Simulation().save(home / ".local/state/tui-evo/autosaves/auto-mine")
    for seed in range(5):
        autosave.Autosaver().save(Simulation(seed=seed), final=True)
    assert sorted(Simulation.load(path).seed for path in autosaves(home) if path != mine) == [2, 3, 4]
    assert mine.exists() and Simulation.load(saves.newest()).seed == 4


@pytest.fixture
def config_file(home):
    (home / ".config/tui-evo").mkdir(parents=True)
    return home / ".config/tui-evo/config.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_config_is_read_and_flags_win(config_file, home, encoding):
    config_file.write_bytes(
        'theme = "light"\r\nfps = 2\r\nout = "~/runs"\r\n[keys]\r\nquit = "x"\r\n'.encode(encoding)
    )
    config = load_config({})
    assert (config.theme.name, config.fps, config.out, config.keys["quit"]) == (
        "light",
        2,
        home / "runs",
        "x",
    )
    config = load_config({"theme": "color-blind", "fps": "8"})
    assert (config.theme.name, config.fps) == ("colour-blind", 8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fsp = 4", "fsp is not known"),
        ("fps = 0", "fps must be a number from 0.2 to 30, not 0"),
        ("theme = dark", "line 1.*theme = dark"),
        ('theme = "drak"', "theme must be .*'drak'"),
        ("out = 5", "out must be"),
        ('keys = "x"', "keys must be a table"),
        ('[keys]\nexit = "x"', "keys.exit is not known"),
        ('[keys]\nquit = "ctrl+q"', "keys.quit must be one character"),
        ('[keys]\nquit = "k"', "keys.lower_k and keys.quit both"),
        ("fps = [", "fps = "),
    ],
)
def test_a_config_mistake_gets_the_file_the_key_and_the_cause(config_file, text, words):
    config_file.write_text(text)
    with pytest.raises(InputError, match=f"config.toml: .*{words}"):
        load_config({})


def test_themes_are_complete_and_a_file_may_give_only_part(home):
    assert all(load_theme(name).colors.keys() == set(ROLES) for name in theme_files())
    (home / "mine.toml").write_text('dark = false\n[colors]\nseries = "#AA0000"')
    assert load_theme("mine.toml").colors == load_theme("light").colors | {"series": "#aa0000"}


def test_the_high_contrast_theme_is():
    for role, color in load_theme("high-contrast").colors.items():
        linear = ((np.frombuffer(bytes.fromhex(color[1:]), np.uint8) / 255 + 0.055) / 1.055) ** 2.4
        assert (
            role in ("background", "panel", "bars") or (linear @ [0.2126, 0.7152, 0.0722] + 0.05) / 0.05 >= 7
        )


def test_numbers_in_words():
    assert [wording.short(value, 2) for value in (940_000, 999_999, 0.008, 0)] == ["940k", "1M", "0.008", "0"]
    assert [wording.measured(1234.567, error) for error in (2.14, 31, None)] == [
        "1,234.6 ± 2.1",
        "1,235 ± 31",
        "1,235",
    ]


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
    for screen, data in zip(screens, ("".join(pieces), shortened("".join(pieces))), strict=True):
        pyte.Stream(screen).feed(data + "end")
    assert screens[0].buffer == screens[1].buffer


def test_a_key_that_config_binds_stays_the_users(config_file):
    config_file.write_text('mouse = false\n[keys]\nraise_k = "up"\nquit = "f"\nscan = "A"')
    config = load_config({})
    assert not {"previous", "rush"} & config.keys.keys() and config.keys["scan"] == "A" and not config.mouse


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

    gradual, sudden, outputs = Cells(20, 3), Cells(20, 3), []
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
