"""Every chart of every view, in every regime, at 80×24: what it says is true, whole, and never nothing."""

import itertools
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from evo_core import Parameters, Simulation
from evo_core.measures.averages.status import classify
from evo_core.model import implications
from support.chart_reader import Reading
from support.pictures import frame_of, painted, text_of
from support.regimes import REGIMES, frame_in
from tui_evo.screen.panels.header_footer import footer
from tui_evo.screen.views import VIEWS
from tui_evo.screen.views.parts.explanations import explain_status
from tui_evo.settings.actions import DEFAULT_KEYS
from tui_evo.terminal.lines import width_of


def whole(text):
    return int(text.replace(",", ""))


def deaths_in_the_last(frame, steps):
    """At least."""
    rows = frame.run.rows[frame.run.rows[:, 0] >= frame.run.t - steps]
    return np.ptp(rows[:, 2] - rows[:, 1])


CLAIMS = {
    r"N (?:settles|moves to|will)": lambda frame: implications(frame.run.parameters).has_births,
    r"N is fixed": lambda frame: frame.run.speciations == frame.run.extinctions == 0,
    r"none dies|Nothing dies|no species can die": lambda frame: frame.run.extinctions == 0,
    r"nothing splits|Nothing is born": lambda frame: frame.run.speciations == 0,
    r"grows without bound": lambda frame: frame.run.n > frame.run.n0,
    r"N is down to K": lambda frame: frame.run.n <= frame.run.parameters.K,
    r"N fell from ([\d,]+) to ([\d,]+)": lambda frame, a, b: (
        {whole(a), whole(b)} <= set(frame.run.rows[:, 1])
    ),
    r"able to split|can split": lambda frame: frame.run.parameters.ds > 0,
    r"threshold\b(?! \d)|top right": lambda frame: frame.run.parameters.extinction == "picked",
    r"top right": lambda frame: not frame.run.parameters.dies,
    r"[Yy]our (?:rules|formulas)": lambda frame: implications(frame.run.parameters).active_formulas,
    r"extinction threshold|at risk|would die if disturbed": lambda frame: frame.run.parameters.K > 1,
    r"N cannot rise": lambda frame: frame.run.speciations == 0,
    r"N cannot fall": lambda frame: frame.run.extinctions == 0,
    r"no natural size to draw": lambda frame: (
        frame.run.status not in ("steady", "settling") or not implications(frame.run.parameters).can_settle
    ),
    r"No line has died out|No founder's line": lambda frame: frame.lineage.founders_left == frame.run.n0,
    r"lines, ([\d,]+) died out": lambda frame, lost: 0 < whole(lost) <= frame.run.extinctions,
    r"grey lines have died out": lambda frame: frame.lineage.founders_left <= 5,
    r"No two living species are related": lambda frame: frame.lineage.founders_left == frame.run.n,
    r"([\d,]+) extinctions? in the last ([\d,]+) step": (
        lambda frame, count, steps: (
            deaths_in_the_last(frame, whole(steps)) <= whole(count) <= frame.run.extinctions
        )
    ),
    r"No step has been taken": lambda frame: frame.run.t == 0,
    r"take over|(?<!ancestor )none yet|\b(?:nan|inf|1 largest|1 steps|1 clades)\b": lambda frame: False,
}
"""What the screen may say, and when that is true. A claim's groups are passed to its test."""


def pages_of(frame):
    for view in VIEWS:
        for page in range({"tree": 3, "avalanches": 5}.get(view, 1)):
            yield view, painted(frame, view, (80, 17), page=page)


@pytest.mark.parametrize("regime", REGIMES)
def test_what_each_view_says_is_true_and_fits(regime):
    frame = frame_in(regime)
    for view, picture in pages_of(frame):
        said = "\n".join([text_of(picture), *picture.captions])
        for claim, is_true in CLAIMS.items():
            for found in re.finditer(claim, said):
                assert is_true(frame, *found.groups()), (view, found[0])
        assert len(picture.captions[-1]) <= 79
        for box, lines in picture.blocks:
            assert all(width_of(line) <= box.width for line in lines), view
            rows = ["".join(text for text, _ in line) for line in lines]
            if any("┤" in row for row in rows):
                marks = "".join(
                    re.split("[┤│]", row, maxsplit=1)[-1] for row in rows if re.search("[┤│]", row)
                )
                assert marks.strip(" ┊│"), f"{view} has an empty frame"


MIXED_RULES = {
    "K": [1, 4],
    "ds": [0, 0.1],
    "dg": [0, 0.1],
    "extinction": ["picked", "marked"],
    "threshold": [1, 0.99],
    "floor": [0, 0.01],
    "splits": ["", "u < a", "u < 0.1"],
    "dies": ["", "u < a", "u < 0.1"],
    "marked_dies": ["", "u < a", "u < 0.1"],
}
"""Each rule is built in, a formula that is never true (since a is 0), or a formula that can be true."""
CLAIMS_OF_THE_RULES = {
    r"none dies|Nothing dies|no species can die|no deaths|cannot fall": lambda rules: not rules.has_deaths,
    r"nothing splits|Nothing is born|can split|no births|cannot rise": lambda rules: not rules.has_births,
    r"settles|has settled|match": lambda rules: rules.can_settle,
    r"grows without bound|outrun": lambda rules: rules.has_births,
    r"falls to K|outrun": lambda rules: rules.has_deaths,
    r"kills even fresh": lambda rules: rules.kills_fresh,
    r"no noise|without noise": lambda rules: not rules.kills_drifted,
    r"[Yy]our rules": lambda rules: rules.active_formulas,
}


@pytest.mark.parametrize("regime", ["just started", "no noise", "falling", "steady"])
def test_under_any_mix_of_rules_a_caption_claims_only_what_they_imply(regime):
    """The regime lends its estimate, so that each mix is seen in every state that it can reach."""
    estimate = frame_in(regime).run.estimate
    for values in itertools.product(*MIXED_RULES.values()):
        p = Parameters(**dict(zip(MIXED_RULES, values, strict=True)))
        reachable = replace(estimate, settled=estimate.settled and implications(p).can_settle)
        run = SimpleNamespace(parameters=p, n=500, **classify(p, n=500, estimate=reachable)._asdict())
        captions = explain_status(SimpleNamespace(run=run, theory=None)) or ["N settles, as in the paper."]
        for claim, is_true in CLAIMS_OF_THE_RULES.items():
            if re.search(claim, " ".join(captions)):
                assert is_true(implications(p)), (p, run.status, captions)


@pytest.mark.validation
def test_each_claim_is_made_in_some_regime():
    said = "\n".join(
        "\n".join([text_of(picture), *picture.captions])
        for regime in REGIMES
        for _, picture in pages_of(frame_in(regime))
    )
    assert [claim for claim in list(CLAIMS)[:-1] if not re.search(claim, said)] == []


@pytest.mark.parametrize("size", [(80, 18), (169, 57)])
def test_a_fall_is_named_from_its_top_to_its_bottom_and_now_is_at_n(size):
    run = Simulation(seed=1, n0=750).advance(500_000)
    top, low = run.n, run.change(dg=0.04).copy().advance(400_000)
    found = re.search(
        r"N (?:fell from )?(\d+) (?:to|→) (\d+)", text_of(painted(frame_of(low), "events", size))
    )
    assert abs(int(found[1]) - top) < 45 and abs(int(found[2]) - 197) < 3 * 12
    picture = painted(frame_of(run.advance(9000)), "events", size)
    found = Reading(next(lines for box, lines in picture.blocks if box == picture.panes[1].box))
    assert np.abs(found.marks("series")[:, 0] - found.x(run.n)).max() <= 0.5


def test_the_notebook_has_room_for_a_variant():
    assert "noise gaussian" in text_of(painted(frame_in("gaussian"), "notebook", (80, 17)))


@pytest.mark.parametrize("view", VIEWS)
def test_at_80_columns_the_footer_offers_editing_and_any_other_charts(view):
    offered = {action for _, _, action in footer(view, DEFAULT_KEYS, 80)}
    assert {"edit", "help", "quit"} <= offered and ("next_chart" in offered) == (
        view in ("tree", "avalanches")
    )
