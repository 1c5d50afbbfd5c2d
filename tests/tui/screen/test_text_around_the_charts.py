"""The strip, the side column, the suggestions and the footer, as a newcomer reads them."""

import json
from dataclasses import replace

import pytest

from evo_core import predict
from evo_core.live import LiveRun
from support.helpers import autosaves
from support.pictures import frame_of
from support.pilot import opened, piloted
from support.regimes import frame_in
from tui_evo.screen.panels import status
from tui_evo.screen.panels.header_footer import footer
from tui_evo.screen.panels.suggestions import SUGGESTIONS, suggestion_line
from tui_evo.screen.views import VIEWS
from tui_evo.session.app_state import AppState, read_app_state
from tui_evo.session.frame import Notice
from tui_evo.settings.actions import DEFAULT_KEYS


def words(*lines):
    return "\n".join("".join(piece[0] for piece in line) for line in lines)


def strip_of(frame, view="overview", keys=DEFAULT_KEYS, width=80):
    return words(*status.strip(frame, predict(frame.run.parameters), keys, view, width))


def column_of(frame):
    return words(*status.column(frame, predict(frame.run.parameters), DEFAULT_KEYS, width=31, height=40))


def steady_frame_with(mean, error):
    frame = frame_in("steady")
    estimate = replace(frame.run.estimate, n_mean=mean, n_se=error)
    return replace(frame, paused=False, run=replace(frame.run, estimate=estimate))


@piloted
async def test_the_small_screen_names_things_and_leaves_18_rows_for_the_charts():
    async with opened(LiveRun(seed=1, ds=0.0001414, dg=0.002828, K=12)) as user:
        screen = await user.drawn()
        assert "K 12 interaction (k/K)  δs 0.0001414 split gap (s/S)  δg 0.002828 noise (g/G)" in screen
        assert "N 200 species" in screen and "Try h " in screen and "dense" not in screen
        assert user.app.dashboard.paint_request().box.height == 18
        await user.press(".")  # Its notice takes two rows.
        await user.until("Press h to see how the model works.")
        assert user.app.dashboard.paint_request().box.height == 18


def test_the_strip_shows_the_keys_that_the_user_has_bound():
    assert "δg 0.02 noise (g/↑)" in strip_of(frame_in("young"), keys=DEFAULT_KEYS | {"raise_dg": "up"})


@pytest.mark.parametrize("width", [50, 80])
def test_the_view_of_events_counts_them(width):
    frame = replace(frame_in("young"), paused=False)
    births, deaths = frame.run.speciations, frame.run.extinctions
    text = strip_of(frame, view="events", width=width)
    assert births != deaths
    assert f"{births} {'speciations' if width == 80 else 'born'}  {deaths} " in text


def test_a_fixed_n_has_no_mean():
    assert "mean ~" in strip_of(frame_in("young"))
    assert "mean" not in strip_of(frame_in("fixed")) + column_of(frame_in("fixed"))


@pytest.mark.parametrize(
    ("surplus", "is_called_normal", "is_called_unusual"),
    [(10, True, False), (18, True, False), (25, False, True), (-5, False, True), (-0.5, False, False)],
)
def test_only_a_usual_gap_from_the_theory_is_explained(surplus, is_called_normal, is_called_unusual):
    """The theory gives about 200 here, so 3% and 3 K come to 18 species."""
    frame = steady_frame_with(predict(ds=0.1, dg=0.1).n_nat + surplus, error=0.5)
    assert ("huge N" in strip_of(frame)) == ("is normal" in column_of(frame)) == is_called_normal
    assert ("far off" in strip_of(frame)) == ("further from" in column_of(frame)) == is_called_unusual


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("width", [50, 80, 200])
@pytest.mark.parametrize("paused", [False, True])
def test_every_footer_offers_the_explanation_and_the_csv(view, width, paused):
    text = words(footer(view, DEFAULT_KEYS, width, paused=paused)).rstrip()
    assert "h how it works" in text and "w export CSV" in text and "? help" in text and len(text) <= width
    assert ("space go on" in text) == paused and not (paused and "pause" in text)


def offered(keys=DEFAULT_KEYS, tried=(), **values):
    frame = frame_of(LiveRun(seed=1, **values))
    line = suggestion_line(frame, keys, tried, width=1000, only_one=False)
    return "".join(text for text, role in line if role == "key")


def test_suggestions_fit_the_rules_and_the_keys_and_run_out():
    assert offered() == "hGSK3faw"
    assert offered(K=1) == "hSKw"
    assert offered(ds=0, dg=0) == "hKw"
    assert "G" not in offered(dies="u < 0.002")
    assert "S" not in offered(splits="u < 0.002")
    assert offered(keys={"raise_dg": "n", "save": "w"}, tried=["save"]) == "n"
    assert offered(tried=SUGGESTIONS) == ""


@piloted
async def test_a_suggestion_stays_until_it_is_followed_and_is_saved_as_tried(home):
    async with opened(size=(120, 40)) as user:
        await user.until("or G for more noise")
        await user.press("G")
        await user.until("or S for more speciation")
        assert "for more noise" not in user.text() and "Try h " in user.text()
    assert read_app_state(autosaves(home)[0]).tried == ("raise_dg",)


@pytest.mark.parametrize("tried", [{}, {"tried": 7}, {"tried": [[], None]}])
def test_an_app_json_with_no_usable_list_of_tried_suggestions_loads_whole(home, tried):
    saved = json.loads(AppState(view="tree", turned="K").files()["app.json"])
    del saved["tried"]
    (home / "app.json").write_text(json.dumps(saved | tried))
    assert read_app_state(home) == AppState(view="tree", turned="K")


@piloted
async def test_a_key_that_does_nothing_says_so_but_other_input_is_silent():
    async with opened() as user:
        await user.send_at_once("\x1b[99;99z\x1b[I\x1b[<35;5;5M\x1b[<0;1;3M")
        assert "does nothing" not in await user.drawn()
        for sent, name in (("Q", "Q"), ("й", "й"), ("\x1b[15~", "f5")):
            await user.send_at_once(sent)
            await user.until(f"The key {name} does nothing. Press ? to")


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
@piloted
async def test_the_keys_beside_the_parameters_can_be_clicked(size):
    async with opened(size=size) as user:
        rows = (await user.drawn()).splitlines()
        y = next(y for y, row in enumerate(rows) if "(g/G)" in row)
        await user.send_at_once(f"\x1b[<0;{rows[y].index('G)') + 1};{y + 1}M")
        await user.until("More noise")


@piloted
async def test_the_wait_for_the_compiler_says_what_the_model_is_and_then_gives_way():
    async with opened() as user:
        charts = await user.drawn()
        ready = user.frame
        user.app.dashboard.take_frame(replace(ready, compiling=True), prompted=True)
        screen = await user.drawn()
        assert "This is a model of evolution" in screen and "Press h to" in screen
        user.app.dashboard.take_frame(ready, prompted=True)
        assert await user.drawn() == charts


@piloted
async def test_an_error_is_not_red_because_red_means_death():
    async with opened() as user:
        user.app.dashboard.show_notice(Notice("Not done.", role="error"))
        roles = {role for _, role in user.app.dashboard.canvas.cells.line(21)}
        assert "warning" in roles and "error" not in roles


def test_the_side_column_keeps_its_rows_while_a_change_is_worked_out():
    """Rows that came and went would make the column jump, and would fill a slow connection."""

    def labels(frame, theory):
        lines = status.column(frame, theory, DEFAULT_KEYS, width=31, height=40)
        return [words(line)[:14] for line in lines]

    known = frame_in("young")
    no_estimate = replace(known.run.estimate, n_mean=None, n_sd=None)
    just_changed = replace(known, run=replace(known.run, estimate=no_estimate))
    theory = predict(known.run.parameters)
    assert labels(just_changed, None) == labels(just_changed, theory) == labels(known, theory)
