"""Forged snapshots and full disks."""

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
