"""Keys that arrive in one burst do just what they would do one by one."""

import threading

import pytest

from evo_core import Parameters
from support.pilot import opened, piloted

UP = "\x1b[A"
DOWN = "\x1b[B"
ESCAPE = "\x1b"
TO_DIES = "e" + DOWN * 4


def pasted(text):
    return f"\x1b[200~{text}\x1b[201~"


def click(x, y):
    return f"\x1b[<0;{x + 1};{y + 1}M\x1b[<0;{x + 1};{y + 1}m"


def place_of(words, screen):
    return next((line.index(words), y) for y, line in enumerate(screen.splitlines()) if words in line)


BURSTS = {
    "Enter three times": ("e5\r\r\rK", {"K": 6}),
    "Enter and Esc": (f"e5\r{ESCAPE}{ESCAPE}K", {"K": 6}),
    "Esc and Enter": (f"e9{ESCAPE}\rK", {"K": 5}),
    "the help closed twice": (f"?{ESCAPE}{ESCAPE}K??K", {"K": 6}),
    "the palette closed twice": (f"p{ESCAPE}{ESCAPE}Kpraise k\r\r{ESCAPE}K", {"K": 7}),
    "a row of the palette": (f"pno such thing\r\x15 ds (s){DOWN}\r", {"ds": 0.008 * 2**0.5}),
    "a dialog opened from the palette": ("paction edit\r7\rK", {"K": 8}),
    "Enter after a formula": (f"{TO_DIES}f2 > 1.3\rK", {"dies": "f2 > 1.3", "K": 5}),
    "a correction": ("e123\x7f\x1b[D\x7f\r", {"K": 2}),
    "a value that an earlier key changed": ("Ke4\r", {}),
    "a refusal": (f"e{DOWN}x{UP}7\r0.01\rK", {"K": 8, "ds": 0.01}),
    "a row of the notebook": (f".e7\r.4{UP}\r", {}),
    "a paste of two lines": (
        TO_DIES + pasted("f1 > 1\r\nand u < 0.5\n") + "\r",
        {"dies": "f1 > 1 and u < 0.5"},
    ),
    "two pasted numbers are not one": ("e" + pasted("1\n2") + f"\r{ESCAPE}", {}),
    "a paste on the dashboard": (pasted("KKq") + "K", {"K": 5}),
}


@pytest.mark.parametrize(("keys", "values"), BURSTS.values(), ids=BURSTS)
@piloted
async def test_a_burst_ends_on_the_dashboard_with_the_right_parameters(keys, values):
    async with opened() as user:
        await user.send_at_once(keys)
        assert user.app.screen is user.app.dashboard
    assert user.app.worker.final_run.parameters == Parameters(**values)


@piloted
async def test_clicks_in_dialogs_keep_their_place_among_the_keys():
    async with opened() as user:
        await user.send_at_once("praise k")
        await user.until(lambda: "raise K, the" in user.text() and "More noise" not in user.text())
        await user.send_at_once(click(*place_of("raise K, the", user.text())) + "Ke")
        await user.until("Parameters")
        x, y = place_of("f2 - f1 < ds", user.text())
        await user.send_at_once(click(x + len("f2 - f1 < "), y) + "2*\r")
    assert user.app.worker.final_run.parameters == Parameters(K=6, splits="f2 - f1 < 2 * ds")


@piloted
async def test_the_new_view_is_behind_a_dialog_that_opens_at_once():
    async with opened(size=(160, 45)) as user:
        await user.drawn()
        await user.send_at_once("2e")
        cells = user.app.dashboard.canvas.cells
        behind = "".join(text for y in range(45) for text, _ in cells.line(y))
        assert "Species by" in behind and "N(t)" not in behind


@piloted
async def test_a_key_that_reads_the_charts_waits_for_those_of_the_new_view():
    async with opened() as user:
        await user.send_at_once(f"K.3{DOWN}")
        assert user.app.dashboard.viewpoint.cursor


@piloted
async def test_ctrl_c_comes_after_earlier_keys_and_before_later_keys():
    async with opened() as user:
        await user.send_at_once("e7\r\x03K")
    assert user.app.worker.final_run.parameters.K == 7


@piloted
async def test_ctrl_c_quits_while_a_key_is_waiting_for_a_busy_worker(monkeypatch):
    monkeypatch.setattr("tui_evo.screen.app._QUIT_SECONDS", 0.05)
    released = threading.Event()
    async with opened() as user:
        user.app.worker.post(lambda _: released.wait() and None)
        try:
            await user.send_at_once("e\x03")
            assert user.app.return_code == 0
        finally:
            released.set()
