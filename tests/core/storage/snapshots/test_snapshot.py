import io
import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evo_core import Simulation, SnapshotError
from evo_core.storage.snapshots import writing
from evo_core.storage.tables import csv_lines
from support.helpers import ENGINES, ROOT, assert_refused, assert_same, read_csv, state_of
from support.snapshots import forged, sample_run


@pytest.fixture
def saved(home):
    return sample_run().save(home / "saved")


@pytest.mark.parametrize("engine", ENGINES)
def test_save_load_and_continue_is_the_unbroken_run(engine, home):
    run = sample_run(engine)
    loaded = Simulation.load(run.save(home / "a" / "b"))
    for each in (run, loaded):
        each.advance(300).change(dg=0.03).advance(300)
    assert_same(run, loaded)
    assert_same(run, sample_run(engine).advance(300).change(dg=0.03).advance(300))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("steps", [0, 1, 1024, 1025])
def test_a_run_saved_just_after_a_change_loads(engine, steps, home):
    run = Simulation(seed=2**64 - 1, engine=engine).advance(steps).change(dg=1000).burn_in(7)
    assert_same(Simulation.load(run.save(home / "a")).advance(9), run.advance(9))


def test_the_files_agree_with_the_run_exactly(saved):
    run = sample_run()
    series = read_csv(saved / "timeseries.csv")
    assert list(series[0]) == ["t", "n", "speciations", "extinctions", "K", "ds", "dg"]
    assert [tuple(map(float, row.values())) for row in series] == run.history.tolist()
    assert series[-1]["t"] == str(run.t)
    assert [
        [float(row["f1"]), float(row["f2"])] for row in read_csv(saved / "species.csv")
    ] == run.barriers.tolist()
    assert (
        saved / "changes.csv"
    ).read_text() == f"t,parameter,old,new\n5000,K,4,3\n5000,ds,0.008,{0.1 / 3}\n"
    assert [(row["K"], row["t_end"]) for row in read_csv(saved / "settings.csv")] == [
        ("4", "5000"),
        ("3", "10001"),
    ]
    record = json.loads((saved / "run.json").read_text())
    assert [record[key] for key in ("format_version", "t", "n", "seed", "engine")] == [
        4,
        run.t,
        run.n,
        3,
        "tiered",
    ]
    assert (record["parameters"]["K"], record["start"]["K"], record["start"]["n0"]) == (3, 4, 200)


@pytest.mark.parametrize("dg", [0, 0.02, 5, 1000])
def test_the_histogram_counts_every_species_in_its_bin(dg, home):
    run = Simulation(K=1, dg=dg, seed=1).advance(3000)
    left, right, count = np.loadtxt(run.save(home / "a") / "histogram.csv", delimiter=",", skiprows=1).T
    f1 = run.barriers[:, :1]
    assert count.sum() == run.n and len(count) <= 502
    assert (count == ((f1 >= left) & (f1 < right)).sum(axis=0)).all()


@pytest.mark.parametrize("engine", ["dense", "tiered"])
def test_format_version_1_still_opens_and_continues_as_it_did(engine):
    """The fixtures were saved by version 1.0.0. Never remake them."""
    folder = ROOT / "tests/fixtures" / f"v1-{engine}"
    run = Simulation.load(folder)
    np.testing.assert_array_equal(run.barriers, np.loadtxt(folder / "species.csv", delimiter=",", skiprows=1))
    assert [
        tuple(map(float, row.values())) for row in read_csv(folder / "timeseries.csv")
    ] == run.history.tolist()
    run.advance(20_000)
    assert [run.n, run.speciations, run.barriers.min()] == json.loads(
        (folder.parent / "v1.json").read_text()
    )[engine]


@pytest.mark.parametrize("name", ["v4-drive-formula", "v4-drive-table"])
def test_format_version_4_still_opens_and_continues_as_it_did(cli, home, name):
    """The fixtures were saved for version 1.3.0. Never remake them.

    Both have a period. The second is on the tiered engine, and has a cull and another table still to come.
    """
    folder = ROOT / "tests/fixtures" / name
    (home / "bare").mkdir()
    for file in ("run.json", "state.npz", "samples.bin"):
        shutil.copy(folder / file, home / "bare")
    assert cli("run --resume bare --out bare --steps 0")[0] == 0
    for file in [folder / "timeseries.csv", folder / "species.csv", *folder.glob("drive*.csv")]:
        assert (home / "bare" / file.name).read_bytes() == file.read_bytes()
    run = Simulation.load(folder).advance(15_000)
    found = [run.n, run.speciations, run.barriers.min(), run.estimate.steps, run.estimate.n_mean]
    assert found == json.loads((folder.parent / "v4.json").read_text())[name]


def test_saving_never_overwrites(saved):
    with pytest.raises(FileExistsError):
        Simulation().save(saved)
    assert_same(Simulation.load(saved), sample_run())


def test_resaved_or_missing_csv_files_change_nothing(saved):
    (saved / "species.csv").write_text("f1;f2\r\n0,1;0,2\r\n", encoding="utf-16")
    (saved / "timeseries.csv").unlink()
    (saved / "run.json").write_text(
        json.dumps(json.loads((saved / "run.json").read_text())), encoding="utf-8-sig"
    )
    assert_same(Simulation.load(saved / "run.json"), sample_run())


@pytest.mark.parametrize("survive", range(9))
def test_a_kill_at_any_point_of_a_checkpoint_leaves_the_old_run_or_the_new(saved, survive, monkeypatch):
    new, renames = sample_run().advance(77), iter(range(99))

    def dying(real):
        def rename(*arguments):
            if next(renames) >= survive:
                raise KeyboardInterrupt
            real(*arguments)

        return rename

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        for name in ("rename", "replace", "rmdir"):
            patch.setattr(os, name, dying(getattr(os, name)))
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        writing.update(state_of(new), saved)
    assert_same(Simulation.load(saved), new if survive else sample_run())
    writing.update(state_of(new.advance(1)), saved)
    assert len(read_csv(saved / "species.csv")) == new.n and not list(saved.glob(".*"))


def test_a_full_disk_leaves_nothing_behind(home, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        sample_run().save(home / "a")
    assert not list(home.iterdir())


def edit_record(**values):
    def edit(folder):
        record = json.loads((folder / "run.json").read_text())
        (folder / "run.json").write_text(json.dumps(record | values))

    return edit


def claim_a_terabyte(folder):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|u1", "fortran_order": False, "shape": (10**12,)})
    with zipfile.ZipFile(folder / "state.npz", "w") as archive:
        archive.writestr("record.npy", header.getvalue())


DAMAGE = {
    "no such folder": shutil.rmtree,
    "run.json is missing": lambda folder: (folder / "run.json").unlink(),
    "state.npz is missing": lambda folder: (folder / "state.npz").unlink(),
    "run.json is cut short": lambda folder: os.truncate(folder / "run.json", 100),
    "state.npz is cut short": lambda folder: os.truncate(folder / "state.npz", 5000),
    "did not write it": lambda folder: (folder / "run.json").write_text("[1]"),
    "not ours": lambda folder: np.savez(folder / "state.npz", x=[1]),
    "version is 99, newer": edit_record(format_version=99),
    "edited: n is 5": edit_record(n=5),
    "edited: parameters.K": edit_record(parameters={"K": 9}),
    "checksum": lambda folder: np.savez(
        folder / "state.npz", **dict(np.load(folder / "state.npz")) | {"generators": np.ones(42, "u8")}
    ),
    "wrong type or size: uint8 (1000000000000,)": claim_a_terabyte,
    "impossible N": forged(lambda record, _: record.update(n=10**12)),
    "K must be": forged(lambda record, _: record["parameters"].update(K=10**6)),
    "malformed": forged(lambda record, _: record.update(changes=[[1]])),
    "array pairs": forged(lambda _, arrays: arrays.update(pairs=arrays["pairs"][:, 1:].copy())),
    "impossible barriers": forged(lambda _, arrays: arrays["pairs"].put(3, np.nan)),
    "impossible generators": forged(lambda _, arrays: arrays["generators"].fill(0)),
    "impossible tiers": forged(lambda _, arrays: arrays["tier_sizes"].put(2, 10**6)),
    "impossible owed": forged(lambda _, arrays: arrays["owed"].put(0, -4)),
    "impossible tier floors": forged(lambda _, arrays: arrays["levels"].put(1, np.inf)),
    "impossible history": forged(lambda _, arrays: arrays["buckets"].put(0, 9000)),
    "impossible averages": forged(lambda _, arrays: arrays["average_origin"].put(0, -1)),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_bad_snapshot_gets_one_line_naming_the_cause(cause, saved, cli):
    DAMAGE[cause](saved)
    assert_refused(cli("run --steps 10 --resume", saved), cause)
    assert_refused(cli("--resume", saved), cause)


@given(place=st.floats(0, 1, exclude_max=True), name=st.sampled_from(["run.json", "state.npz"]))
def test_a_flipped_bit_is_refused_or_harmless(saved, place, name):
    data = bytearray(original := (saved / name).read_bytes())
    data[int(place * len(data))] ^= 4
    (saved / name).write_bytes(data)
    try:
        assert_same(Simulation.load(saved), sample_run())
    except SnapshotError as error:
        assert name in str(error)
    finally:
        (saved / name).write_bytes(original)


def test_text_in_csv_stays_text():
    assert csv_lines([["=1+1", 'a,"b"', -1.5, None]]) == b'\'=1+1,"a,""b""",-1.5,\n'
