"""What the app says after a key, and how it labels the faint trace and the rows of a scan."""

import re

import pytest

from evo_core import Parameters
from evo_core.live import LiveRun
from support.helpers import wait_for
from tui_evo import wording
from tui_evo.session.controls import Controls
from tui_evo.session.notebook import Visit, csv_row_of, entries, visits_of
from tui_evo.session.searches import BackgroundSearches
from tui_evo.session.timeline import Timeline


def timeline_and_controls(**values):
    timeline = Timeline(LiveRun(**{"seed": 7, "n0": 750} | values), (), id)
    return timeline, Controls(timeline, "dg")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"dg": 0.04}, "More noise: δg 0.02 → 0.04. N will fall to about 182-"),
        ({"dg": 0.01}, "Less noise: δg 0.02 → 0.01. N will rise to about 2,911."),
        ({"dg": 0.0199}, "N will stay at about 735."),
        ({"dg": 0}, "No noise: δg 0.02 → 0. Nothing dies, so N will grow without bound."),
        ({"K": 1}, "Less interaction: K 4 → 1. Nothing dies, so N will grow without bound."),
        ({"ds": 0}, "No split gap: δs 0.008 → 0. Nothing is born, so N will collapse."),
        ({"ds": 0, "dg": 0}, "δs 0.008 → 0, δg 0.02 → 0. Nothing is born or dies, so N will stay at 750."),
        ({"threshold": 0.5}, "Deaths outrun births, so N will collapse."),
        ({"dg": 5}, "The natural size is too small for the theory to give."),
        ({"dg": 0.01, "max_species": 1000}, "N will stop at the species limit, 1,000."),
        ({"web": "ring"}, "Changed: web random → ring. The theory is of random partners"),
        ({"dies": "u < t / 1e9"}, "A rule names t, so there is no steady state to predict."),
        ({"cull": 0.5}, "Culled 375 of 750 species, at random. N will rise to about 728."),
    ],
)
def test_a_change_is_answered_with_what_n_will_do(change, expected):
    _, controls = timeline_and_controls()
    assert expected in controls.change(change).text


def test_a_rough_size_is_given_as_a_range_that_holds_the_real_size():
    timeline, controls = timeline_and_controls()
    least, most = re.search(r"about (\d+)-(\d+)", controls.change({"dg": 0.08}).text).groups()
    assert int(least) < timeline.run.advance(500_000).estimate.n_mean < int(most)


def test_nothing_is_foretold_if_the_model_is_unchanged_or_a_plan_will_change_it():
    timeline, controls = timeline_and_controls()
    assert "N will" not in controls.change({"max_species": 5000}).text
    timeline.run.schedule([(100, "dg", 0.01)])
    assert controls.change({"dg": 0.04}).text == "More noise: δg 0.02 → 0.04."


def test_an_undo_says_what_it_changed_and_what_n_will_do():
    _, controls = timeline_and_controls(n0=200)
    controls.change({"dg": 0.04})
    expected = "Back at t = 0, with 200 species. Less noise: δg 0.04 → 0.02. N will rise to about 728."
    assert controls.undo().text == expected


def test_a_step_is_told_in_the_words_of_the_glossary():
    _, controls = timeline_and_controls(K=2, ds=2)
    assert "disturbed 1 other: a speciation, no extinction. 2 got fresh barriers." in controls.step().text


def test_one_step_is_singular():
    assert [wording.steps(count, digits=2) for count in (1, 1.004, 1000)] == ["1 step", "1 step", "1k steps"]


@pytest.mark.parametrize(
    ("change", "leave", "label"),
    [
        ({"dg": 0.01}, Controls.undo, "δg 0.01"),
        ({"dies": "u < 0.002"}, Controls.undo, "other rules"),
        ({"cull": 0.5}, Controls.undo, "before the undo"),
        ({"dg": 0.01}, Controls.restart, "before the restart"),
        ({"dg": 0.01}, lambda controls: controls.restart(new_seed=True), "seed 7"),
    ],
)
def test_the_faint_trace_is_labelled_by_how_its_run_differs(change, leave, label):
    timeline, controls = timeline_and_controls()
    controls.change(change)
    timeline.run.advance(10)
    assert timeline.abandoned_label() == ""
    leave(controls)
    assert timeline.abandoned_label() == label


def test_a_row_is_from_a_scan_unless_a_run_gives_its_status():
    scanned = Visit(Parameters(), "scan 1", arrived=0, start=0, steps=9, n_mean=750, n_se=5, status="steady")
    (row,) = entries([scanned])
    assert row.is_from_a_scan and csv_row_of(row)["status"] == "steady"
    (row,) = entries([scanned], visits_of(LiveRun(seed=1).observe()))
    assert not row.is_from_a_scan


def test_an_undo_to_a_steady_run_foretells_no_move():
    timeline, controls = timeline_and_controls(ds=0.1, dg=0.1, n0=200)
    timeline.run.advance(300_000)
    controls.change({"dg": 0.05})
    assert controls.undo().text.endswith("δg 0.05 → 0.1. N is steady.")


def test_a_rule_is_announced_and_labelled_in_words():
    timeline, controls = timeline_and_controls()
    timeline.run.advance(10)
    controls.restart()
    assert controls.change({"dies": "u < 0.002"}).text.startswith("Changed: dies if u < 0.002.")
    assert timeline.abandoned_label() == "other rules"
    assert controls.change({"dies": ""}).text.startswith("Changed: dies by the built-in rule.")


def test_a_scan_says_when_it_is_waiting_for_the_compiler():
    timeline, controls = timeline_and_controls()
    searches = BackgroundSearches(timeline, lambda kernel: False, lambda call: None)
    try:
        searches.toggle_scan("dg", controls.settings_to_scan())
        wait_for(lambda: searches.scan_progress() == "scanning δg: compiling first")
    finally:
        searches.close()
