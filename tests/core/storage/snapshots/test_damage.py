"""Forged snapshots and full disks."""

import json
import zipfile

import numpy as np
import pytest

from evo_core import SnapshotError
from evo_core.live import LiveRun, record_to
from evo_core.storage.snapshots import reading, recorder
from support.helpers import assert_refused
from support.snapshots import forged, sample_run


def setting(**values):
    return lambda record, _: record["settings"][0].update(values)


FORGERIES = [
    ("step counts", lambda record, _: record.update(speciations=-1)),
    ("n0", lambda record, _: record["start"].update(n0=10**9)),
    ("seed", lambda record, _: record.update(seed=3.0)),
    ("engine", lambda record, _: record.update(engine="dense")),
    ("burn-in", lambda record, _: record.update(automatic_burn_in=1)),
    ("changes", lambda record, _: record["changes"][0].__setitem__(0, 10**9)),
    ("changes", lambda record, _: record["parameters"].update(K=9)),
    ("settings", setting(end=10**9)),
    ("settings", setting(estimate={"start": 0, "n_mean": float("inf")})),
    ("settings", setting(n_end=0)),
    ("samples", lambda record, _: record.update(samples={"every": 0, "rows": 1})),
    ("barriers", lambda _, arrays: arrays["lowest"].put(0, np.inf)),
    ("history", lambda _, arrays: arrays["samples"].put(3, 0)),
    ("averages", lambda _, arrays: arrays["average_blocks"].put(0, np.nan)),
]


@pytest.mark.parametrize(("what", "change"), FORGERIES)
def test_a_forged_snapshot_is_refused(home, what, change):
    forged(change)(sample_run().save(home / "a"))
    with pytest.raises(SnapshotError, match=f"impossible {what}"):
        LiveRun.load("a")


def driven_run():
    table = {"t": [0, 50], "dg": [0.02, 0.04], "cull": [0, 0.5]}
    return LiveRun(drive=table, period=40, seed=1).advance(100).change(drive="ds = ds * 2").advance(100)


def table_text(change):
    def edit(record, _):
        record["drive_tables"] = {name: change(text) for name, text in record["drive_tables"].items()}

    return edit


DAMAGED_DRIVES = [
    ("is damaged", table_text(lambda text: text.replace("0.04", "0.05"))),
    ("is damaged", table_text(lambda text: text[:-9])),
    ("malformed", table_text(lambda text: None)),
    ("malformed", lambda record, _: record.update(drive_tables=[1])),
    ("is not at hand", lambda record, _: record["start"].update(drive="drive-0123456789ab.csv")),
    ("the drive of ds", lambda record, _: record["parameters"].update(drive="ds = ds *")),
    ("drive must be text", lambda record, _: record["parameters"].update(drive=7)),
    ("impossible changes", lambda record, _: record["parameters"].update(drive="ds = ds * 3")),
    ("impossible changes", lambda record, _: record["changes"][0].__setitem__(2, "")),
    ("cannot be driven", lambda record, _: record["settings"][0]["parameters"].update(drive="K = 2")),
    ("impossible planned", lambda record, _: record.update(planned=[[500, "drive", None]])),
]


@pytest.mark.parametrize(("cause", "change"), DAMAGED_DRIVES)
def test_a_damaged_drive_is_refused_in_one_line(cli, home, cause, change):
    forged(change)(driven_run().save(home / "a"))
    assert_refused(cli("run --resume a --steps 1"), "cannot resume from a", cause)


def test_a_drive_that_was_edited_in_run_json_is_refused(cli, home):
    path = driven_run().save(home / "a") / "run.json"
    record = json.loads(path.read_text())
    record["parameters"]["drive"] = "ds = ds * 3"
    path.write_text(json.dumps(record))
    assert_refused(cli("run --resume a --steps 1"), "run.json was edited: parameters.drive")


def test_sizes_in_a_snapshot_are_checked_before_reading(home, monkeypatch):
    sample_run().save("a")
    with zipfile.ZipFile("a/state.npz") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile("a/state.npz", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data[:200] if name == "pairs.npy" else data)
    with pytest.raises(SnapshotError, match="array pairs that is cut short"):
        LiveRun.load("a")
    monkeypatch.setattr(reading, "MAX_RECORD_BYTES", 100)
    with pytest.raises(SnapshotError, match="plausible size"):
        LiveRun.load("a")


def test_a_full_disk_leaves_whole_rows_in_the_series(home, monkeypatch):
    class Filling:
        def __init__(self, path):
            self.file = open(path, "ab", buffering=0)  # noqa: SIM115

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.file.close()

        def write(self, data):
            self.file.write(data[:5])
            raise OSError(28, "No space left on device")

    run = LiveRun(seed=1)
    writer = record_to(home, lambda: None, run, 1, None)
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.open", lambda path, _: Filling(path))
        with pytest.raises(OSError, match="No space"):
            LiveRun.of(run).take_steps(10, writer.watch)
    assert (home / "samples.bin").stat().st_size == 24


def test_a_folder_that_cannot_take_the_first_checkpoint_is_refused(cli, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(recorder, "update", full)
    assert_refused(cli("run --out a"), "cannot write to the folder a: No space")
