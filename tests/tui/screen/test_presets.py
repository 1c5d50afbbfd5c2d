"""What each preset says that it shows, checked against runs."""

import re

import pytest

from evo_core import Simulation, balance
from evo_core.model import model_values
from support.helpers import SIGMAS
from tui_evo.screen.presets import preset_groups

PRESETS = {preset.name: preset for group in preset_groups() for preset in group.presets}
QUOTED_SIZE = re.compile(r"near ([\d,]*\d)")


@pytest.mark.validation
@pytest.mark.parametrize("name", [name for name in PRESETS if QUOTED_SIZE.search(PRESETS[name].shows)])
def test_a_quoted_size_is_the_natural_size(name):
    preset = PRESETS[name]
    quoted = QUOTED_SIZE.search(preset.shows)[1].replace(",", "")
    rounding = 10 ** (len(quoted) - len(quoted.rstrip("0"))) / 2
    found = balance(**model_values(preset.parameters), seed=1, precision=0.01)
    assert abs(found.n_nat - int(quoted)) <= rounding + SIGMAS * found.n_se


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("grows without bound", lambda run: run.speciations > 0 and run.extinctions == 0),
        ("collapses", lambda run: run.speciations == 0 and run.extinctions > 0),
        ("N is fixed", lambda run: run.speciations == run.extinctions == 0),
    ],
)
def test_a_claimed_fate_is_what_a_run_does(claim, holds):
    claimants = [preset for preset in PRESETS.values() if claim in preset.shows]
    assert claimants
    for preset in claimants:
        run = Simulation(**model_values(preset.parameters), seed=1).advance(50_000)
        assert holds(run), preset.name


def test_extinction_in_bursts_has_clustered_deaths():
    def fano_factor(**values):
        return Simulation(**values, seed=1, n0=600).advance(300_000).estimate.fano

    values = model_values(PRESETS["Extinction in bursts"].parameters)
    assert fano_factor(**values) > 2 * fano_factor(**values | {"extinction": "picked"})
