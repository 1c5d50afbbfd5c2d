"""The words for N's response to a periodic environment."""

from dataclasses import replace

import pytest

from evo_core import Parameters
from evo_core.measures.averages.average import Estimate
from tui_evo.reports.response import response_lines

WAVE = "sin(2 * pi * t / 1000)"
NOISE = f"dg = dg * (1 + 0.25 * {WAVE})"
UNSETTLED = Estimate(start=1000, steps=20_000, n_mean=50)
FAINT = replace(UNSETTLED, settled=True, amplitude=9, amplitude_se=5)
PEAKED = replace(FAINT, amplitude_se=0.5, peak=900, peak_se=12)


@pytest.mark.parametrize(
    ("rules", "period", "estimate", "words"),
    [
        ({"drive": NOISE}, 1000, PEAKED, "peaks 150 ± 12 steps (0.15 of a cycle) after δg is at its lowest"),
        ({"drive": NOISE}, 1000, PEAKED, "20 whole cycles of 1,000 steps: amplitude of N 9.00 ± 0.50"),
        ({"drive": NOISE}, 1000, replace(PEAKED, peak=740), "10 ± 12 steps (0.01 of a cycle) before δg"),
        ({"drive": f"threshold = 1 + {WAVE} / 9"}, 1000, PEAKED, "after the threshold is at its highest"),
        ({"drive": f"{NOISE}; ds = 2 + {WAVE}"}, 1000, PEAKED, "N responds to all of these together"),
        ({"drive": NOISE}, 990, PEAKED, "Warning: δg does not repeat every 990 steps"),
        ({"drive": NOISE}, 2000, FAINT, "Warning: δg has almost no part at a period of 2,000 steps"),
        ({"drive": NOISE}, 1000, FAINT, "N has no peak to report"),
        ({"drive": NOISE}, 1000, UNSETTLED, "does not show that N has settled"),
        ({"drive": NOISE}, 1000, replace(UNSETTLED, n_mean=4), "N has collapsed"),
        ({"drive": NOISE}, 1000, Estimate(start=0), "no whole cycle of 1,000 steps"),
        ({"dies": f"f1 > 1 + {WAVE}"}, 1000, PEAKED, "compare the peak with your formula"),
        ({"dies": f"f1 > 1 + {WAVE}"}, 700, PEAKED, "Warning: the rule --dies does not repeat"),
        ({}, 1000, FAINT, "Nothing in this setting depends on t"),
    ],
)
def test_the_report_says_what_is_known(rules, period, estimate, words):
    text = " ".join(" ".join(response_lines(Parameters(**rules), period, estimate)).split())
    assert words in text
    assert ("Warning" in text) == ("Warning" in words)


def test_there_is_no_report_without_a_period():
    assert response_lines(Parameters(drive=NOISE), None, PEAKED) == []
