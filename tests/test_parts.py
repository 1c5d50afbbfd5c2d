"""The app's smaller parts: key ladders, undo's bounds, autosaves, settings files, charts and escapes."""

import numpy as np
import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evo_core import InputError, Simulation
from helpers import autosaves
from tui_evo import wording
from tui_evo.charts.axes import StickyRange, ticks
from tui_evo.charts.spec import Axis, Bars, Chart, Curve, Note, Rule
from tui_evo.charts.text import draw
from tui_evo.session import autosave, controls, saves
from tui_evo.session.ladder import Ladder
from tui_evo.settings.config import load_config
from tui_evo.settings.theme import ROLES, load_theme, theme_files
from tui_evo.terminal.escapes import shortened
from tui_evo.terminal.lines import width_of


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
        user = controls.Controls(Simulation())
        for _ in range(presses):
            user.nudge("K", 1)
        return sum("Back" in user.undo().text for _ in range(presses))

    assert depth(40) == 32
    monkeypatch.setattr(controls, "UNDO_SPECIES", 700)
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


@given(
    values=st.lists(st.floats(), min_size=2, max_size=30),
    log=st.booleans(),
    width=st.integers(12, 90),
    height=st.integers(5, 30),
)
def test_any_numbers_can_be_charted(values, log, width, height):
    x = np.arange(len(values))
    layers = [
        Bars(np.arange(len(values) + 1), values, "bars"),
        Curve(x, values, "series"),
        Curve(values, x, "mean", glyph="●", joined=False),
        Rule("theory", "╌", x=values[0], y=values[1]),
        Note(values[0], 0, "[b]", "text"),
    ]
    lines = draw(Chart("", Axis(0, 9), Axis(0.1, 10, log=log), layers), width, height)
    assert len(lines) == height and {width_of(line) for line in lines[1:]} == {width}


def test_a_one_step_spike_survives_thinning_to_the_screen():
    y = np.ones(5000)
    y[1234] = 9.9
    top = draw(Chart("", Axis(0, 5000), Axis(0, 10), [Curve(np.arange(5000), y, "series")]), 60, 12)[1]
    assert any(role == "series" for _, role in top)


def test_ticks_are_round_and_axes_hold_still():
    assert list(ticks(Axis(0, 1.2e6), 6).values()) == ["0", "200k", "400k", "600k", "800k", "1M", "1.2M"]
    assert list(ticks(Axis(-0.13, 0.75), 5).values()) == ["0", "0.2", "0.4", "0.6"]
    steady = StickyRange()
    assert len({steady.fit(0, high, below=0) for high in (100, 90, 105, 70)}) == 1
    assert steady.fit(0, 300)[1] >= 300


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
