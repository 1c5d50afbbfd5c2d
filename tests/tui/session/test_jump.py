"""The restart at a natural size that has to be measured first."""

import queue
from unittest.mock import Mock

import pytest

from evo_core.experiments import Balance
from evo_core.live import LiveRun
from tui_evo.session import searches, session
from tui_evo.session.app_state import AppState

SIZE = 600
CALLED_OFF = "The restart at the natural size is called off."


class App:
    """A session whose searches give an answer only when the test asks for one."""

    def __init__(self, home, monkeypatch):
        self.failure = None
        self._searches = []
        self._commands = queue.Queue()
        self.listener = Mock()
        monkeypatch.setattr(session, "Compiler", lambda *_, **__: Mock(ready=set()))
        monkeypatch.setattr(session, "Saver", Mock())
        monkeypatch.setattr(searches, "scan", self._scan)
        monkeypatch.setattr(searches.SearchThread, "start", lambda search: self._searches.append(search))
        run = LiveRun(seed=1, web="ring", ds=0.1, dg=0.02).advance(10)
        self.session = session.Session(run, AppState(), home, self.listener, self._commands.put)
        self.controls = self.session.controls

    def _scan(self, points, *_, **__):
        if self.failure:
            raise self.failure
        for point in points:
            if point.max_species < SIZE:
                note = f"no natural size up to N = {point.max_species}"
                yield point, Balance(fate="unknown", note=note, steps=2000)
            else:
                yield point, Balance(fate="natural", n_nat=SIZE, n_se=1, steps=1000)

    def finish_searches(self):
        """Returns the text of the notices that follow."""
        self.session.frame()
        while self._searches:
            search = self._searches.pop()
            if not search.cancelled:
                search.run()
        notices = [self._commands.get()(self.session) for _ in range(self._commands.qsize())]
        return " ".join(notice.text for notice in notices if notice)


@pytest.fixture
def app(home, monkeypatch):
    return App(home, monkeypatch)


def test_a_waiting_jump_restarts_the_run_once_the_size_is_known(app):
    assert "Measuring" in app.session.jump().text
    app.controls.step()
    assert app.finish_searches().startswith("Restarted at the natural size of 600, with the same seed.")
    assert app.session.run.n0 == SIZE


@pytest.mark.parametrize(
    ("leave", "come_back"),
    [
        (lambda keys: keys.undo(), lambda keys: keys.redo()),
        (lambda keys: keys.nudge("K", 1), lambda keys: keys.nudge("K", -1)),
        (lambda keys: keys.change({"K": 6}), lambda keys: keys.undo()),
        (lambda keys: keys.change({"cull": 0.5}), lambda keys: None),
        (lambda keys: keys.restart(), lambda keys: None),
    ],
    ids=["undo", "key", "dialog", "cull", "restart"],
)
def test_leaving_the_run_or_its_setting_calls_a_waiting_jump_off(app, leave, come_back):
    app.controls.change({"dg": 0.04})
    app.session.jump()
    notice = leave(app.controls)
    come_back(app.controls)
    assert app.finish_searches() == "" and app.session.run.n0 != SIZE
    assert CALLED_OFF in notice.text


def test_undo_calls_a_waiting_jump_off_even_with_nothing_else_to_undo(app):
    app.session.jump()
    assert CALLED_OFF in app.controls.undo().text
    assert app.finish_searches() == ""


def test_a_planned_change_calls_a_waiting_jump_off(app):
    app.session.run.schedule([(11, "dg", 0.04)])
    app.session.jump()
    while app.session.run.t < 11:
        app.session.advance()
    assert app.finish_searches() == ""
    assert CALLED_OFF in app.listener.take_notice.call_args.args[0].text


def test_a_failed_search_calls_the_jump_off_and_the_next_jump_searches_again(app):
    app.failure = MemoryError()
    app.session.jump()
    assert CALLED_OFF in app.finish_searches()
    app.failure = None
    app.session.jump()
    assert "Restarted" in app.finish_searches()


def test_the_size_is_sought_again_after_the_species_limit_is_raised(app):
    app.controls.change({"max_species": 300})
    app.session.jump()
    refusal = app.finish_searches()
    app.controls.change({"max_species": 5000})
    assert app.session.frame().balance is None
    app.session.jump()
    assert "Restarted at the natural size of 600" in app.finish_searches()
    assert refusal == "Not restarted: no natural size up to N = 300."
