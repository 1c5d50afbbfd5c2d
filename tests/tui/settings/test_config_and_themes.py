"""config.toml and themes."""

import numpy as np
import pytest

from evo_core import InputError
from tui_evo.settings.config import load_config
from tui_evo.settings.theme import ROLES, load_theme, theme_files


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
        ('mouse = "no"', "mouse must be true or false"),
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


def test_the_keys_of_the_map_give_way_to_a_users_own(config_file):
    config_file.write_text('[keys]\nsave = "7"\nundo = "v"\nrestart = "Z"')
    keys = load_config({}).keys
    assert (keys["save"], keys["undo"], keys["restart"]) == ("7", "v", "Z")
    assert keys.keys().isdisjoint({"map", "map_up", "widen"})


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


def test_a_key_that_config_binds_stays_the_users(config_file):
    config_file.write_text('mouse = false\n[keys]\nraise_k = "up"\nquit = "f"\nscan = "A"')
    config = load_config({})
    assert not {"previous", "rush"} & config.keys.keys() and config.keys["scan"] == "A" and not config.mouse
