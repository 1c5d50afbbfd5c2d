"""What the app says after an export, the `scp` command in it, and what a takeover says when it gives up."""

import os
import subprocess
from pathlib import Path

import pytest

from evo_core.files.claims import Owner
from evo_core.live import LiveRun
from tui_evo.session.app_state import AppState
from tui_evo.session.saving import resuming
from tui_evo.session.saving.fetching import copyable_lines, fetch_command
from tui_evo.session.saving.saver import Saver
from tui_evo.session.saving.saves import Save, SaveKind

OVER_IPV4 = "192.0.2.1 50000 192.0.2.7 22"
OVER_IPV6 = "2001:db8::1 50000 2001:db8::7 2222"


@pytest.fixture(autouse=True)
def ada(monkeypatch, home):
    """The user logged in as ada, whose home is the test's."""
    monkeypatch.setattr(os, "getlogin", lambda: "ada")
    monkeypatch.setattr(os.path, "expanduser", lambda path: path.replace("~ada", "~").replace("~", str(home)))
    monkeypatch.delenv("SSH_CONNECTION", raising=False)


@pytest.mark.parametrize(
    ("connection", "folder", "expected"),
    [
        (OVER_IPV4, "run-1", "scp -r ada@192.0.2.7:run-1 ."),
        (OVER_IPV4, "/data/run-1", "scp -r ada@192.0.2.7:/data/run-1 ."),
        (OVER_IPV4, "-x/run-1", "scp -r ada@192.0.2.7:./-x/run-1 ."),
        (OVER_IPV4, "my runs/run-1", 'scp -r "ada@192.0.2.7:my?runs/run-1" .'),
        (OVER_IPV6, "run-1", 'scp -r -P 2222 "ada@[2001:db8::7]:run-1" .'),
        ("::ffff:192.0.2.1 50000 ::ffff:192.0.2.7 22", "run-1", "scp -r ada@192.0.2.7:run-1 ."),
        ("UNKNOWN 65535 UNKNOWN 65535", "run-1", ""),
        ("", "run-1", ""),
    ],
)
def test_the_command_has_the_user_the_address_and_an_unusual_port(monkeypatch, connection, folder, expected):
    monkeypatch.setenv("SSH_CONNECTION", connection)
    assert fetch_command(Path(folder)) == expected


@pytest.mark.parametrize(
    "name", ["a b", 'it\'s $(touch x) `y` "z"!', "δ研究", "a\nb\\", "[red]{a,b}~", "x" * 200]
)
@pytest.mark.parametrize("width", [50, 80])
def test_pasted_lines_name_the_folder_to_the_shells_at_both_ends(monkeypatch, home, name, width):
    monkeypatch.setenv("SSH_CONNECTION", OVER_IPV6)
    folder = Path(name) / "run-20250101-120000-t1234567"
    folder.mkdir(parents=True)
    lines = copyable_lines(fetch_command(folder), width)
    assert all(len(line) <= width and line.isascii() and line.isprintable() for line in lines)

    def shell(script):
        return subprocess.run(["sh", "-c", script], capture_output=True, text=True, check=True).stdout

    *flags, source, target = shell('scp() { printf "%s\\n" "$@"; }\n' + "\n".join(lines)).splitlines()
    assert (flags, target) == (["-r", "-P", "2222"], ".")
    assert shell("printf %s " + source.removeprefix("ada@[2001:db8::7]:")) == str(folder)


def export(out):
    """Export a run as the key w does, and return the last notice and the new folder."""
    notices = []
    run = LiveRun(seed=1)
    saver = Saver(out, AppState, tell=notices.append, hand_over=lambda: None)
    saver.snapshot(run)
    saver.close(run, crashed=False)
    (folder,) = out.glob("run-*")
    return notices[-1], folder


def test_an_export_says_where_the_csv_is(home):
    notice, folder = export(home)
    assert notice.text.startswith(f"Exported CSV to {folder}. N(t) is in timeseries.csv")
    assert "scp" not in repr(notice) + (folder / "README.txt").read_text()


def test_over_ssh_the_notice_and_the_readme_have_the_command(home, monkeypatch):
    monkeypatch.setenv("SSH_CONNECTION", OVER_IPV4)
    notice, folder = export(home)
    command = f"scp -r ada@192.0.2.7:{folder.name} ."
    assert command in repr(notice) and f"\n  {command}\n" in (folder / "README.txt").read_text()


@pytest.mark.parametrize(
    ("messages", "is_alive", "words"),
    [
        ([], True, "did not answer in 0 s"),
        ([resuming.AGREE], True, "agreed to hand over, but did not finish saving in 0 s"),
        ([resuming.AGREE], False, "agreed to hand over, but stopped"),
    ],
)
def test_a_takeover_says_which_wait_ran_out(home, monkeypatch, messages, is_alive, words):
    owner = Owner(host="far", is_local=False, is_alive=is_alive, messages=messages)
    monkeypatch.setattr(resuming, "owner_of", lambda path: owner)
    monkeypatch.setattr(resuming, "_ANSWER_SECONDS", 0)
    monkeypatch.setattr(resuming, "_SAVE_SECONDS", 0)
    save = Save(time=0, path=home / "autosaves/auto", app_id="id", kind=SaveKind.AUTOSAVE)
    assert words in resuming.take_over(save, say=lambda text: None)
