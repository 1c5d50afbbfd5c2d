"""Claims on folders, and durable renames."""

import errno
import fcntl
import json
import os
import signal
import stat
import subprocess
import time
from types import SimpleNamespace

import pytest

from evo_core import InputError
from evo_core.files import claimed, claims, replace_atomically
from evo_core.live import LiveRun, record_to
from evo_core.storage.snapshots import reading


@pytest.fixture
def no_flock(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", fail)


def test_without_flock_a_second_writer_is_still_kept_out(no_flock, cli, home):
    cli("run --steps 10 --out r")
    with claimed(home / "r"):
        assert "another run is writing to r" in cli("run --steps 10 --resume r --out r")[2]
    assert cli("run --steps 10 --resume r --out r")[0] == 0 and not list(home.glob("r/.*"))


def test_a_claim_lapses_when_its_owner_is_dead_or_long_silent(no_flock, home):
    claim = home / ".writer-1"
    claim.write_text(json.dumps(["node7 x", 1]) + "\n")
    with pytest.raises(InputError, match="from node7"), claimed(home):
        pass
    os.utime(claim, (0, time.time() - 60))
    (home / ".writer-2").write_text(json.dumps([claims.this_machine(), 2**30]) + "\n")
    with claimed(home):
        assert len(list(home.glob(".writer-*"))) == 1


def test_a_writer_that_lost_its_claim_stops(home):
    run = LiveRun()
    with claimed(home / "r") as check:
        recorder = record_to(home / "r", check, run, 1, None)
        next(home.glob("r/.writer-*")).unlink()
        with pytest.raises(OSError, match="taken it over"):
            LiveRun.of(run).take_steps(9, recorder.watch)


def test_the_folder_is_synced_after_a_rename(home, monkeypatch):
    monkeypatch.delattr(fcntl, "F_FULLFSYNC", raising=False)
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, os.listdir(home))))
    replace_atomically(home / "a", [b""])
    assert synced[-1] == (home.stat().st_ino, ["a"])
    LiveRun().save("b")
    assert synced[-1][0] == home.stat().st_ino and "b" in synced[-1][1]

    def failing(file):
        if stat.S_ISDIR(os.fstat(file).st_mode):
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", failing)
    with pytest.raises(OSError, match="Input/output"):
        replace_atomically(home / "a", [b""])


def test_without_flock_an_old_claim_is_dead_though_its_process_id_is_in_use(no_flock, home):
    claim = home / ".writer-1"
    with subprocess.Popen(["sleep", "60"]) as other:
        for is_stopped in (False, True):
            claim.write_text(json.dumps([claims.this_machine(), other.pid]) + "\n")
            if is_stopped:
                other.send_signal(signal.SIGSTOP)
                os.waitpid(other.pid, os.WUNTRACED)
            assert claims.owner_of(claim).is_alive
            os.utime(claim, (0, time.time() - 86400))
            assert not claims.owner_of(claim).is_alive
        other.kill()


def test_a_stopped_owner_keeps_its_claim_however_long_it_is_silent(home, monkeypatch):
    with subprocess.Popen(["sleep", "60"]) as owner:
        (home / "p").write_text(json.dumps([claims.this_machine(), owner.pid]) + "\n")
        owner.send_signal(signal.SIGSTOP)
        os.waitpid(owner.pid, os.WUNTRACED)
        monkeypatch.setattr(claims, "time", SimpleNamespace(time=lambda: time.time() + 86400))
        is_alive = claims.owner_of(home / "p").is_alive
        owner.kill()
    assert is_alive


def test_run_claims_a_folder_before_it_reads_it(cli, home, monkeypatch):
    cli("run --steps 10 --out r")
    claims, read = [], reading.read
    monkeypatch.setattr(reading, "read", lambda path: claims.extend(path.glob(".writer-*")) or read(path))
    assert cli("run --steps 10 --resume r --out r")[0] == 0 and len(claims) == 1


@pytest.fixture
def mac_syncs(monkeypatch):
    """Stands in for macOS. It notes the inode of each file that is synced, fully or by a plain fsync."""
    syncs = SimpleNamespace(full=[], plain=[], error=None)
    full_sync_command = 51

    def control(descriptor, command):
        assert command == full_sync_command
        if syncs.error:
            raise OSError(syncs.error, os.strerror(syncs.error))
        syncs.full.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", full_sync_command, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: syncs.plain.append(os.fstat(descriptor).st_ino))
    return syncs


def test_on_a_mac_every_file_of_a_run_gets_a_full_sync(mac_syncs, cli, home):
    assert cli("run --steps 10 --tree-all --out r")[0] == 0
    assert {path.stat().st_ino for path in [home / "r", *home.glob("r/*")]} <= set(mac_syncs.full)
    assert not mac_syncs.plain


def test_a_file_system_that_refuses_a_full_sync_gets_a_plain_one(mac_syncs, home):
    mac_syncs.error = errno.ENOTSUP
    replace_atomically(home / "a", [b"new"])
    assert mac_syncs.plain == [(home / "a").stat().st_ino, home.stat().st_ino]


def test_a_full_sync_that_fails_to_write_is_an_error(mac_syncs, home):
    (home / "a").write_text("old")
    mac_syncs.error = errno.EIO
    with pytest.raises(OSError, match="Input/output"):
        replace_atomically(home / "a", [b"new"])
    assert (home / "a").read_text() == "old"


@pytest.fixture
def mac(monkeypatch):
    """Stands in for a Mac, whose host name and boot id a test may change. Without an id, sysctl fails."""
    mac = SimpleNamespace(host="office.example", boot="1111-AAAA")

    def sysctl(command, **_):
        if not mac.boot:
            raise subprocess.CalledProcessError(1, command)
        return mac.boot + "\n"

    monkeypatch.setattr(claims, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(claims, "socket", SimpleNamespace(gethostname=lambda: mac.host))
    monkeypatch.setattr(claims, "_mac_boot_id", claims._mac_boot_id.__wrapped__)  # Without its cache.
    monkeypatch.setattr(subprocess, "check_output", sysctl)
    return mac


def leave_a_dead_claim(folder):
    unused_process_id = 2**30
    (folder / ".writer-1").write_text(json.dumps([claims.this_machine(), unused_process_id]) + "\n")


def test_a_mac_knows_its_own_dead_claim_under_a_new_host_name(mac, home):
    leave_a_dead_claim(home)
    mac.host = "cafe.example"
    with claimed(home):
        assert not (home / ".writer-1").exists()


def test_a_mac_respects_the_claim_of_another_mac_with_the_same_host_name(mac, home):
    leave_a_dead_claim(home)
    mac.boot = "2222-BBBB"
    with pytest.raises(InputError, match=r"from office\.example;"), claimed(home):
        pass


def test_a_mac_with_no_boot_id_goes_by_its_host_name(mac, home):
    mac.boot = None
    leave_a_dead_claim(home)
    assert claims.owner_of(home / ".writer-1").is_local
    mac.host = "cafe.example"
    assert not claims.owner_of(home / ".writer-1").is_local
