"""What the session does with the theory of a formula, which it never waits for."""

import itertools
import queue
import threading
from dataclasses import replace
from unittest.mock import Mock

import pytest

from evo_core import predict
from evo_core.experiments import Balance
from evo_core.live import LiveRun
from evo_core.model.theory import is_solved, steady_state
from support.helpers import wait_for
from support.pictures import painted
from tui_evo.screen.panels import status
from tui_evo.session import searches, session
from tui_evo.session.app_state import AppState
from tui_evo.session.frame import Notice
from tui_evo.session.notebook import Visit
from tui_evo.session.run_theory import RunTheory
from tui_evo.settings.actions import DEFAULT_KEYS

CAPACITY = {"splits": "u < 0.06", "dies": "u < n / 30000"}
"""The size is 600, where 3 N / 30,000 = 0.06."""
MANY_SIZES = {"splits": "u < 0.06", "dies": "u < 0.02 + 0.01 * sin(2.27 * log(n / 40))"}
"""Stable sizes lie at 40, 637 and so on, with a tipping size at 160."""
ROUGH = {"dies": "f2 > 1.3", "dg": 0.08}
_unused_limits = itertools.count(5_000_001)


def unsolved(values):
    """The same rules, in a setting that no test has solved yet."""
    return values | {"max_species": next(_unused_limits)}


class App:
    """A session that is served by hand. Its searches are noted, and find a size of 77 when they are run."""

    def __init__(self, home, monkeypatch):
        self.searches = []
        self.commands = queue.Queue()
        self.listener = Mock()
        monkeypatch.setattr(session, "Compiler", lambda *_, **__: Mock(ready=set()))
        monkeypatch.setattr(session, "Saver", Mock())
        monkeypatch.setattr(searches, "scan", self._scan)
        monkeypatch.setattr(searches.SearchThread, "start", lambda search: self.searches.append(search))
        self.session = session.Session(LiveRun(seed=1), AppState(), home, self.listener, self.commands.put)

    def _scan(self, points, *_, n0):
        self.scanned_from = n0
        return [(point, Balance(fate="natural", n_nat=77, n_se=1, steps=9)) for point in points]

    def change(self, values):
        self.session.tell(self.session.controls.change(values))

    def solved_frame(self):
        wait_for(lambda: self.session.frame().theory)
        while not self.commands.empty():
            if notice := self.commands.get()(self.session):
                self.session.tell(notice)
        return self.session.frame()

    @property
    def notice(self):
        return self.listener.take_notice.call_args.args[0].text


@pytest.fixture
def app(home, monkeypatch):
    app = App(home, monkeypatch)
    yield app
    app.session.close()


def side_panel(frame):
    lines = status.column(frame, frame.theory, DEFAULT_KEYS, width=31, height=45)
    return " ".join("".join(text for line in lines for text, _ in line).split())


def test_only_the_solver_solves_and_every_view_draws_meanwhile(app, monkeypatch):
    released = threading.Event()
    threads = set()
    find_phase_line = steady_state.find_phase_line

    def held_up(*arguments, **options):
        threads.add(threading.current_thread().name)
        assert threading.current_thread().name != "solver" or released.wait(60)
        return find_phase_line(*arguments, **options)

    monkeypatch.setattr(steady_state, "find_phase_line", held_up)
    try:
        app.change(unsolved({"dies": "f2 > 1.31"}))
        app.session.controls.nudge("dg", 1)
        app.session.controls.undo()
        app.session.jump()
        frame = app.session.frame()
        assert frame.theory is None and "theory …" in side_panel(frame)
        for view in ("overview", "barriers", "events", "notebook"):
            assert painted(frame, view).blocks
    finally:
        released.set()
    app.solved_frame()
    assert threads == {"solver"}


def test_a_notice_gains_what_n_will_do_once_the_theory_is_solved(app):
    app.change(unsolved(CAPACITY))
    assert "N will" not in app.notice
    app.solved_frame()
    assert app.notice.startswith("Changed: ") and "N will rise to about 600." in app.notice


def test_a_later_notice_is_not_pushed_aside(app):
    app.change(unsolved(CAPACITY))
    app.session.tell(Notice("Exported CSV."))
    app.solved_frame()
    assert app.notice == "Exported CSV."


def test_a_jump_needs_only_the_theory_and_a_reliable_theory_needs_no_search(app):
    app.change(unsolved(CAPACITY))
    assert app.session.jump().text.startswith("Solving the theory.")
    app.solved_frame()
    assert app.session.run.n0 == 600 and not app.searches


def test_a_change_calls_off_a_jump_that_waits_for_the_theory(app):
    app.change(unsolved(CAPACITY))
    app.session.jump()
    app.change({"dg": 0.04})
    app.solved_frame()
    assert app.session.run.n0 == 200 and "called off" in app.notice


def test_a_rough_theory_says_so_and_is_overruled_by_a_search(app):
    app.change(ROUGH)
    assert "only rough" in side_panel(app.solved_frame()) and "roughly" in app.notice
    app.searches.pop().run()
    assert "measured size 77.0 ± 1.0 theory" in side_panel(app.solved_frame())
    app.session.jump()
    assert app.session.run.n0 == 77


def test_a_search_that_finds_no_size_is_shown_beside_a_rough_theory(app):
    app.change(ROUGH)
    frame = app.solved_frame()
    assert "measured size … theory" in side_panel(frame)
    assert "measured size not found theory" in side_panel(replace(frame, balance=Balance(fate="collapsing")))


def test_at_a_cliff_there_is_no_prediction_but_a_search(app):
    app.change({"extinction": "marked", "ds": 0.1, "dg": 0.04})
    assert "natural size being measured" in side_panel(app.solved_frame())
    assert "N will" not in app.notice and len(app.searches) == 1


@pytest.mark.parametrize("rules", [{"K": 2, "splits": "u < 0.3", "dies": "u < 0.3"}, {"dies": "u < t / 1e9"}])
def test_no_size_is_sought_where_n_only_wanders_or_follows_the_time(app, rules):
    app.change(rules)
    assert "natural size none" in side_panel(app.solved_frame()) and not app.searches
    assert app.session.jump().text == "These rules have no natural size to restart at."


def test_a_measured_size_belongs_to_one_of_the_stable_sizes(app):
    app.change(MANY_SIZES)
    app.solved_frame()
    app.session.scan()
    app.searches.pop().run()
    assert app.solved_frame().balance and app.scanned_from == 200
    app.change({"cull": 0.6})
    frame = app.solved_frame()
    assert round(frame.theory.n_nat) == 40 and frame.balance is None


def test_the_size_on_show_changes_only_once_n_is_clear_of_the_tipping_size():
    run = Mock(parameters=LiveRun(**MANY_SIZES).parameters, changes_made=0)
    predict(run.parameters)
    theory = RunTheory(solver=Mock())
    shown = []
    for run.n in (200, 161, 158, 162, 150, 120, 158, 165, 200):
        shown.append(round(theory.of(run).n_nat))
    assert shown == [637, 637, 637, 637, 637, 40, 40, 40, 637]


def test_a_save_that_may_not_solve_the_theory_leaves_it_out():
    p = LiveRun(**unsolved(CAPACITY)).parameters
    state = AppState(
        visits=(Visit(p, "1", arrived=0, start=0, steps=9, n_mean=590, n_se=5, status="steady"),)
    )

    def n_theory(**options):
        header, row = state.files(**options)["notebook.csv"].decode().splitlines()
        return dict(zip(header.split(","), row.split(","), strict=True))["n_theory"]

    assert n_theory(solves_theory=False) == "" and not is_solved(p)
    assert float(n_theory()) == pytest.approx(600, rel=1e-3)
