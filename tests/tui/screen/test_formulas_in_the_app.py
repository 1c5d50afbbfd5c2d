"""Typing a rule into a running model, and seeing it."""

import numpy as np
import pytest

from evo_core import Parameters
from evo_core.live import LiveRun
from support.helpers import SIGMAS, assert_same
from support.pictures import LOOKS, chart, frame_of, painted, text_of
from support.pilot import opened, piloted
from tui_evo.screen.presets import preset_groups
from tui_evo.screen.views import VIEWS
from tui_evo.session.app_state import read_app_state

TO_DIES = ("e", *["down"] * 4)
FORMULA_PRESETS = next(group.presets for group in preset_groups() if group.keyword == "formulas")


@piloted
async def test_a_rule_is_checked_as_it_is_typed_applied_and_undone():
    async with opened(LiveRun(seed=1).advance(1000)) as user:
        await user.press(*TO_DIES)
        await user.until("the two barriers of this species")
        assert "f1 > threshold" in user.text() and "f2 - f1 < ds" in user.text()
        await user.press(*"f3")
        await user.until("no name f3")
        await user.press("enter")
        assert not user.frame.run.changes and "Parameters" in user.text()
        await user.press("backspace", *"2>1+dg", "enter")
        await user.until("dies if f2 > 1 + dg")
        await user.press("G", "?")
        await user.until("disturbed dies if f2 > 1 + dg")
        await user.press("escape", *TO_DIES, *"f1>threshold", "enter")
        await user.until(lambda: user.frame.run.parameters == Parameters(dg=0.02 * 2**0.5))
        await user.press("u", "u", "u")
        await user.until(lambda: not user.frame.run.changes)
    assert_same(user.app.worker.final_run, LiveRun(seed=1).advance(1000))


@pytest.mark.validation
@piloted
async def test_a_preset_is_predicted_scanned_and_kept_in_the_notebook():
    async with opened(size=(120, 35)) as user:
        await user.press("p", *"carrying")
        await user.until(lambda: "carrying capacity" in user.text() and "More noise" not in user.text())
        await user.press("enter")
        await user.until("theory 200")
        await user.press(*TO_DIES, "down", "down", *"0.12", "enter", "a")
        await user.until("fit: N ∝ a^")
        await user.until(lambda: user.frame.balance)
        assert abs(user.frame.balance.n_nat - 400) <= SIGMAS * user.frame.balance.n_se
        await user.until(lambda: len(user.frame.visits) >= 7)
    visits = read_app_state(user.app.worker.saved_to).visits
    assert len({visit.model.a for visit in visits if visit.model.dies == "u < b * n"}) == 7


@pytest.mark.parametrize("look", LOOKS)
def test_the_plane_is_shaded_where_each_rule_holds(look):
    run = LiveRun(n0=3, seed=1, dies="f1 > 0.5 and u < 0.3", splits="f1 < 0.25 and f2 > 0.75")
    picture = painted(frame_of(run), "barriers", look=look)
    plane = chart(picture, "Species by")
    letters = {"extinction": "░x", "speciation": "▒#"}
    dying, splitting = (
        np.array([cell[:2] for cell in plane.glyphs(role) if cell[2] in own and cell[1] > 3]) + 0.5
        for role, own in letters.items()
    )
    assert abs(dying[:, 0].min() - plane.x(0.5)) < 1 and abs(dying[:, 1].min() - plane.y(0.5)) < 1
    assert abs(splitting[:, 0].max() - plane.x(0.25)) < 1 and abs(splitting[:, 1].min() - plane.y(0.75)) < 1
    assert "top right" not in text_of(picture) and "diagonal" not in text_of(picture)


def test_the_histogram_marks_what_would_die():
    run = LiveRun(n0=5000, seed=1, dies="f1 < 0.3")
    picture = painted(frame_of(run))
    bars = chart(picture, "lower barrier")
    doomed = [across for across, up, letter in bars.glyphs("extinction") if up == 0 and letter in "▀━"]
    assert abs(max(doomed) + 1 - bars.x(0.3)) < 2 and min(bars.bar_tops("bars")) > max(doomed)
    share = f"{(run.barriers[:, 0] < 0.3).mean():.0%}"
    assert f"{share} would die if disturbed" in text_of(picture) and "threshold" not in text_of(picture)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "values",
    [
        *(vars(preset.parameters) for preset in FORMULA_PRESETS),
        {"dies": "u < t * v / 1e6", "splits": "log(f1 - 9) > u"},
        {"dies": True, "marked_dies": True},
        {"dies": False, "splits": False},
        {"dies": "u < -a", "a": -0.01, "extinction": "marked", "web": "ring"},
    ],
)
def test_every_view_draws_under_formulas_and_claims_no_threshold(values):
    frame = frame_of(LiveRun(**values, seed=1, lineage=True, avalanches=0.1).advance(3000), turned="a")
    for view in VIEWS:
        for size in ((80, 18), (160, 45)):
            text = text_of(painted(frame, view, size))
            assert text.strip() and "threshold" not in text


def test_the_notebook_names_the_turned_constant_before_a_long_formula():
    run = (
        LiveRun(splits="u < a", dies="u < b * n", a=0.06, b=1e-4, seed=1)
        .advance(99)
        .change(a=0.12)
        .advance(99)
    )
    table = text_of(painted(frame_of(run, turned="a"), "notebook", (80, 17)))
    assert "a = 0.06" in table and "a = 0.12" in table
