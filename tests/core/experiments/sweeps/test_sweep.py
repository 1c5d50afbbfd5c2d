import json
import shutil
import signal

import pytest

from evo_core import InputError, Parameters, predict
from evo_core.experiments.running import jobs, threads
from evo_core.experiments.sweeps.points import read_points, values_of
from support.helpers import assert_refused, lines_in, read_csv, spawn, wait_for
from support.released import FIXTURES, SWEEP
from support.sweeps import LONGER, SMALL, results


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("K", "2, 4,8,4", [2, 4, 8]),
        ("K", "2:16:4:log", [2, 4, 8, 16]),
        ("K", "1:3:9", [1, 2, 3]),
        ("dg", "0,0.01:0.04:4", [0, 0.01, 0.02, 0.03, 0.04]),
        ("ds", "1e-3:1:4:log", [0.001, 0.01, 0.1, 1]),
        ("order", "written,noise-last", ["written", "noise-last"]),
    ],
)
def test_lists_and_ranges(name, text, values):
    assert values_of(name, text, print) == values


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-K 2,,4", "K must be"),
        ("--dg 0.1:1", "FROM:TO:COUNT"),
        ("--dg 0:1:5:log", "above 0"),
        ("--dg 0.1:1:1e9", "10,000"),
        ("-K 1:1000:1000 --ds 0.1:1:1000 --dg 0.1:1:1000", "1,000,000,000 points"),
        ("-K 2,3 --replicates 1e5", "200,000 runs"),
        ("--params missing.csv", "cannot read missing.csv"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_made(cli, home, flags, words):
    assert_refused(cli(f"sweep --out out {flags}"), words)
    assert not (home / "out").exists()


def test_results_depend_on_neither_jobs_nor_order_nor_the_other_points(cli, home):
    code, out, _ = cli(f"{SMALL} --jobs 1 --out a")
    assert code == 0 and "Mean N against K" in out
    cli(f"{SMALL} --jobs 3 --out b")
    assert results(home / "a") == results(home / "b")
    cli("sweep -K 5,4 --ds 0.3 --dg 0.6 --replicates 1 --seed 1 --out c")
    runs = read_csv("a/runs.csv")
    assert read_csv("c/runs.csv")[1] in runs and len({run["seed"] for run in runs}) == 8
    assert ",".join(runs[0]).startswith("K,ds,dg,replicate,seed,status,n_mean,n_se,n_sd,k_s,k_e,")
    point = read_csv("a/summary.csv")[0]
    mean = (float(runs[0]["n_mean"]) + float(runs[1]["n_mean"])) / 2
    assert [float(point[name]) for name in ("n_mean", "n_dg2_ds", "n_theory")] == pytest.approx(
        [mean, mean * 0.3, predict(K=2, ds=0.3, dg=0.3).n_nat]
    )


def test_any_row_can_be_repeated_with_run(cli):
    cli("sweep --ds 0.3 --dg 0.3 --noise uniform,gaussian --threshold 1.1 --replicates 1 --out a")
    row = read_csv("a/runs.csv")[1]
    names = ("ds", "dg", "noise", "threshold", "seed", "steps", "burn_in", "n0")
    found = json.loads(
        cli(f"run --json -K {row['K']}", *(f"--{name.replace('_', '-')}={row[name]}" for name in names))[1]
    )
    assert all(float(row[name]) == found[name] for name in ("n_mean", "n_se", "n_sd", "k_s", "k_e", "n"))


def test_lengths_follow_the_relaxation_time():
    short, long = (jobs.plan_job(Parameters(dg=dg), 1) for dg in (0.02, 0.01))
    assert (long.steps / short.steps, long.burn_in / short.burn_in) == pytest.approx((4, 4), rel=0.02)
    assert "give --steps" in jobs.plan_job(Parameters(dg=1e-5), 1).note


def test_each_outcome_is_reported_and_the_sweep_goes_on(cli, home, monkeypatch):
    (home / "points.csv").write_text("K,ds,dg\n7,.3,.3\n1,.3,.1\n4,0,.3\n4,0,0\n4,.008,.02\n4,.3,.3\n")
    command = "sweep --params points.csv --steps 1e5 --max-species 5000 --replicates 1 --seed 1 --out a"
    start = jobs.Job.start
    with monkeypatch.context() as patch:
        patch.setattr(jobs.Job, "start", lambda job, _: 1 / 0 if job.parameters.K == 7 else start(job))
        assert cli(command)[0] == 1
    statuses = ["failed", "diverged", "collapsed", "fixed", "unsettled", "steady"]
    assert [row["status"] for row in read_csv("a/summary.csv")] == statuses
    assert "1 of 6 runs to do" in cli(command)[2] and read_csv("a/runs.csv")[0]["status"] == "steady"


def test_a_different_sweep_or_someones_files_are_refused(cli, home):
    cli(f"{SMALL} --out a")
    before = results(home / "a")
    for flags, what in (
        ("--seed 2", "seed"),
        ("-K 2", "points"),
        ("--steps 1000", "steps"),
        ("--replicates 1", "replicates"),
    ):
        assert_refused(cli(f"{SMALL} --out a {flags}"), "different sweep", what)
    assert_refused(cli(f"{SMALL} --out ."), "other files")
    (home / "a/runs.csv").write_text("K;ds\r\n")
    assert "0 of 8 runs to do" in cli(SMALL.removesuffix("--seed 1"), "--out", "a")[2]
    assert results(home / "a") == before


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_after_an_interruption_only_what_is_missing_is_done(cli, home, number):
    process = spawn(f"{LONGER} --jobs 1 --out a", home)
    wait_for(lambda: lines_in(home / "a/runs.csv") > 2)
    process.send_signal(number)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    done = lines_in(home / "a/runs.jsonl")
    with (home / "a/runs.jsonl").open("a") as journal:
        journal.write('{"K": 2, "ds"')
    assert 2 <= done < 12 and f"{12 - done} of 12 runs to do" in cli(f"{LONGER} --out a")[2]
    cli(f"{LONGER} --out b")
    assert results(home / "a") == results(home / "b")


@pytest.mark.parametrize(
    ("membership", "files", "allowed"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000"}, 3),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "150000 100000"}, 2),
        ("0::/outside", {"cpu.max": "20000 100000"}, 1),
        ("2:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "100000"}, 2),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 3),
    ],
)
def test_it_uses_the_cores_that_it_is_allowed(monkeypatch, home, membership, files, allowed):
    for name, text in (files | {"membership": membership}).items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text + "\n")
    monkeypatch.setattr(threads, "CGROUP_MEMBERSHIP", home / "membership")
    monkeypatch.setattr(threads, "CGROUP_ROOT", home)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {3, 5, 9}, raising=False)
    assert threads.allowed_cores() == allowed


def test_a_sweep_begun_by_another_version_goes_on_only_if_their_runs_agree(cli, home):
    shutil.copytree(FIXTURES / "sweep-v1", home / "a")
    journal = home / "a/runs.jsonl"
    rows = journal.read_text()
    journal.write_text(rows.replace('"n": ', '"n": 1'))
    code, _, err = cli(f"{SWEEP} --out a")
    assert code == 2 and "begun by tui-evo 1.0.0, whose runs differ" in err and lines_in(journal) == 8
    journal.write_text(rows)
    assert ["as a check" in cli(f"{SWEEP} --out a")[2] for _ in range(2)] == [True, False]


def test_runs_that_the_first_release_misjudged_are_done_again(cli, home):
    command = "sweep -K 3 --ds 10 --dg 1 --threshold 0.3,1 --replicates 1 --steps 1e4 --out a"
    cli(command)
    plan = home / "a/sweep.json"
    plan.write_text(json.dumps(json.loads(plan.read_text()) | {"tui-evo": "1.0.0"}))
    assert "1 of 2 runs to do" in cli(command)[2]


PLAIN = "K,ds,dg\n2,0.008,0.02\n4,0.016,1e-2\n"
SAVED = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "old Mac": PLAIN.replace("\n", "\r").encode(),
    "decimal commas": b"sep=;\nK;ds;dg\n2;0,008;0,02\n4,0;0,016;1,00E-02\n",
    "quoted decimal commas": b'K,ds,dg\n2,"0,008","0,02"\n4,"0,016","0,01"\n',
    "headings": " Δg , k,δs,note\n0.02,2,0.008,x\n0.01,4,0.016,\n".encode(),
    "title and blanks": "Points d'été, v2;;\n;;\nk;DS;Dg;\n2;0.008;0.02;\n\n;;;\n4;0.016;0.01;\n".encode(
        "cp1252"
    ),
    "spaces": b"# mine\nK  ds     dg\n2  0.008  0.02\n4  0.016  0.01",
}


@pytest.mark.parametrize("form", SAVED)
def test_params_files_as_people_save_them(form, home):
    (home / "p.csv").write_bytes(SAVED[form])
    assert read_points(home / "p.csv")[0] == [
        {"K": 2, "ds": 0.008, "dg": 0.02},
        {"K": 4, "ds": 0.016, "dg": 0.01},
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no header"),
        ("K,ds\n1,2", "missing: dg"),
        ("K,ds,dg\n", "no rows"),
        ("K,ds,dg,δg\n", "two columns for dg"),
        ("K,ds,dg\n\n2,0.1", "row 3: dg is empty"),
        ("K,ds,dg\n2,0,008,0,02", "row 2: it has more cells"),
        ("K;ds;dg\n1.000;1;1", "one or a thousand"),
        ("K,ds,dg\n2,5%,1", "row 2: ds must be .* not '5%'"),
        ("name,K,ds,dg\na,2,1,1\nTotal,2,1,1", "row 3: it is labelled 'Total'"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_params_file_gets_the_row_and_the_cause(text, words, home):
    (home / "p.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=words):
        read_points(home / "p.csv")
