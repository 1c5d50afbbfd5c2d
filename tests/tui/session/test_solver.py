"""The background solver: it never makes a caller wait, and it works on what was asked for last."""

import threading
from unittest.mock import Mock

import pytest

from evo_core import Parameters
from support.helpers import wait_for
from tui_evo.session import solver as solver_module
from tui_evo.session.solver import Solver

SETTINGS = [Parameters(dies="u < a", a=a) for a in (0.001, 0.002, 0.003, 0.004, 0.005)]


class Theory:
    """A theory that notes each call, and holds its first call up until it is released."""

    def __init__(self):
        self.calls = []
        self.released = threading.Event()

    def __call__(self, p):
        self.calls.append(p)
        assert self.released.wait(60)
        return p.a


@pytest.fixture
def busy(monkeypatch):
    """A solver that is in the middle of solving the first setting, with its theory and its listener."""
    theory = Theory()
    listener = Mock()
    monkeypatch.setattr(solver_module, "predict", theory)
    monkeypatch.setattr(solver_module, "_WANTED_FOR_SECONDS", 60)
    solver = Solver(listener.news, listener.failure)
    assert solver.result(theory, SETTINGS[0]) is None
    wait_for(lambda: theory.calls)
    yield solver, theory, listener
    theory.released.set()
    solver.close()


def test_a_result_is_announced_and_kept(busy):
    solver, theory, listener = busy
    assert solver.result(theory, SETTINGS[0]) is None
    theory.released.set()
    wait_for(lambda: listener.news.called)
    assert solver.result(theory, SETTINGS[0]) == SETTINGS[0].a
    assert theory.calls == SETTINGS[:1]


def test_the_present_setting_goes_first_and_then_the_newest_request(busy):
    solver, theory, _ = busy
    first, passed_by_a_held_key, present, older, newer = SETTINGS
    solver.solve_first(passed_by_a_held_key)
    solver.solve_first(present)
    solver.result(theory, older)
    solver.result(theory, newer)
    theory.released.set()
    wait_for(lambda: older in theory.calls)
    assert theory.calls == [first, present, newer, older]


def test_a_request_that_is_not_repeated_is_dropped(busy, monkeypatch):
    solver, theory, listener = busy
    solver.result(theory, SETTINGS[1])
    monkeypatch.setattr(solver_module, "_WANTED_FOR_SECONDS", -1)
    theory.released.set()
    wait_for(lambda: listener.news.called)
    wait_for(lambda: solver.result(theory, SETTINGS[2]))
    assert SETTINGS[1] not in theory.calls


def test_the_built_in_theory_is_answered_at_once(busy):
    solver, _, _ = busy
    assert solver.result(lambda p: p.dg, Parameters(dg=0.5)) == 0.5


def test_an_error_in_the_theory_is_reported(busy):
    solver, theory, listener = busy
    solver.result(lambda p: 1 / 0, SETTINGS[1])
    theory.released.set()
    wait_for(lambda: listener.failure.called)
    assert isinstance(listener.failure.call_args.args[0], ZeroDivisionError)
