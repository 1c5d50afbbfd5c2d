"""A plan has one meaning, whatever the burn-in, the stops and the resumes."""

import json
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evo_core import InputError, Parameters, Simulation, sweep
from evo_core.model import Plan
from evo_core.storage.user_tables.changes_file import plan_from
from support.helpers import assert_same, read_csv

EDITS = [
    *(("K", K) for K in (3, 4, 6)), ("dg", 0.02), ("dg", 0.3), ("cull", 0.3), ("cull", 0),
    ("max_species", 9000), ("engine", "tiered"),
    ("engine", "dense"), ("noise", "exponential"), ("noise", "uniform"),
]  # fmt: skip
STEPS = st.sampled_from([0, 10, 20, 21, 40, 70])
PLANS = st.lists(st.tuples(STEPS, st.sampled_from(EDITS)), max_size=10).map(
    lambda rows: [(t, *edit) for t, edit in sorted(rows, key=lambda row: row[0])]
)


def is_possible(rows):
    """Worked out apart from the product: no step may end with exponential noise on the tiered engine."""
    ends = [{name: new for t, name, new in rows if t <= step} for step, _, _ in rows]
    return not any((end.get("engine"), end.get("noise")) == ("tiered", "exponential") for end in ends)


@pytest.mark.validation
@settings(max_examples=400)
@given(rows=PLANS, burn_in=st.sampled_from([None, 0, 15, 20, 45]), stops=st.lists(STEPS, max_size=4))
def test_a_plan_gives_the_same_run_through_any_stops_and_resumes(rows, burn_in, stops):
    def start():
        run = Simulation(seed=1, n0=40).schedule(rows)
        return run if burn_in is None else run.burn_in(burn_in)

    if not is_possible(rows):
        with pytest.raises(InputError, match="tiered engine"):
            start()
        return
    whole, parts = start().advance(50), start()
    for stop in sorted(min(stop, 50) for stop in stops):
        parts = parts.advance(stop - parts.t).copy().schedule(rows)
    assert_same(parts.advance(50 - parts.t), whole)

    made = plan_from(rows)[0].until(50)
    assert made.final_parameters(Parameters()) == whole.parameters
    assert whole.parameters == Parameters(
        **{name: new for t, name, new in rows if t <= 50 and name != "cull"}
    )
    restart = whole.settings[-1].start
    assert made.last_restart(Parameters()) >= restart
    if burn_in is not None and (burn_in > restart or not restart):
        assert (whole.estimate.start, whole.estimate.steps) == (burn_in, 50 - burn_in)
    else:
        assert whole.estimate.start >= restart


def test_a_change_within_the_burn_in_leaves_it_standing(cli, home):
    (home / "c.csv").write_text("t,parameter,new\n1000,dg,0.08\n")
    flags = "--dg 0.04 --steps 1e6 --burn-in 9e5 --changes c.csv --seed 1"
    out = cli(f"run {flags} --out r --avalanches 0.05")[1]
    assert "over the last 100,000 steps" in out and "--steps 1000000 --burn-in 900000 --changes" in out
    by_hand = Simulation(dg=0.04, seed=1, avalanches=0.05).advance(1000).change(dg=0.08)
    by_hand.burn_in(899_000).advance(999_000)
    run = Simulation.load("r")
    assert run.estimate == by_hand.estimate and (run.avalanches == by_hand.avalanches).all()

    cli(f"sweep {flags} --replicates 1 --out s")
    (row,) = read_csv("s/runs.csv")
    again = Simulation(dg=0.04, seed=row["seed"]).advance(1000).change(dg=0.08).burn_in(899_000)
    assert (row["burn_in"], float(row["n_mean"])) == ("900000", again.advance(999_000).estimate.n_mean)


def test_a_sweep_says_where_its_averages_start_if_a_change_cuts_the_default_burn_in_short():
    changes = [(1000, "cull", 0.5)]
    (row,) = sweep(dg=0.08, changes=changes, replicates=1, seed=1).runs
    again = Simulation(dg=0.08, seed=row["seed"]).schedule(changes).burn_in(row["burn_in"])
    assert again.advance(row["steps"]).estimate.n_mean == pytest.approx(row["n_mean"], rel=1e-12)


@pytest.mark.parametrize("rows", ["1000,K,4\n1000,K,6", "1000,K,6\n1000,K,6"])
@pytest.mark.parametrize("stop", [1000, 1500])
def test_a_resume_with_the_same_file_makes_no_row_again(cli, home, rows, stop):
    (home / "c.csv").write_text(f"t,parameter,new\n{rows}")
    cli(f"run --changes c.csv --steps {stop} --out r")
    assert cli("run --changes c.csv --steps 9 --resume r --out r")[0] == 0
    assert Simulation.load("r").changes == [(1000, "K", 4, 6)]


def test_a_row_that_is_added_for_the_present_step_is_made():
    rows = [(9, "K", 6), (9, "cull", 0.5)]
    run = Simulation(seed=1).schedule(rows).advance(9).schedule([*rows, (9, "K", 4), (9, "cull", 0.5)])
    assert [change.new for change in run.changes] == [6, 0.5, 4, 0.5]


def test_precision_does_not_wait_for_a_change_after_the_cap(cli, home):
    (home / "c.csv").write_text("t,parameter,new\n1e9,dg,0.08\n")
    flags = "--ds 0.1 --dg 0.1 --steps 3e6 --precision 5% --seed 1"
    planned, plain = (json.loads(cli(f"run {flags} --json {more}")[1]) for more in ("--changes c.csv", ""))
    assert planned["precision_reached"] and planned["t"] == plain["t"] < 3e6
    err = cli(f"sweep {flags} --changes c.csv --out s")[2]
    assert "come after --steps" in err and "stopped short" not in err


def test_a_sweep_reads_its_plan_no_more_often_for_more_points(monkeypatch):
    readings, steps = [], Plan.rows_by_step
    monkeypatch.setattr(Plan, "rows_by_step", lambda plan: readings.append(len(plan)) or steps(plan))
    counts = []
    for points in ([2], range(2, 12)):
        readings.clear()
        with warnings.catch_warnings(action="ignore"):
            sweep(K=points, changes=[(t, "dg", 0.1 + t / 100) for t in range(1, 9)], steps=10, seed=1)
        counts.append(sum(readings))
    assert counts[0] == counts[1] > 0


def test_runs_whose_burn_in_release_1_1_0_misstated_are_done_again(cli, home):
    (home / "c.csv").write_text("t,parameter,new\n10,dg,0.08\n")
    command = "sweep --steps 100 --burn-in 50 --changes c.csv --seed 1 --out s"
    cli(command)
    header = json.loads((home / "s/sweep.json").read_text())
    (home / "s/sweep.json").write_text(json.dumps(header | {"tui-evo": "1.1.0"}))
    assert "misstated the burn-in of 3 runs" in cli(command)[2]
