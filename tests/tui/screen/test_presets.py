"""What each preset says that it shows, checked against runs."""

import re

import numpy as np
import pytest

from evo_core import Simulation, balance
from evo_core.model import model_values
from support.helpers import SIGMAS
from tui_evo.screen.presets import preset_groups
from tui_evo.session.app_state import DEFAULT_SPEED

PRESETS = {preset.name: preset for group in preset_groups() for preset in group.presets}
QUOTED_SIZE = re.compile(r"near ([\d,]*\d)")
TWENTY_SECONDS = 20 * DEFAULT_SPEED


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


def _after_choosing(name, t, steps):
    """N at every 10,000 steps after the preset is chosen, in a run that has its natural size at step `t`."""
    run = Simulation(n0=750, seed=1).advance(t)
    run.change(**PRESETS[name].values_at(run.t))
    return np.array([run.advance(10_000).n for _ in range(steps // 10_000)])


@pytest.mark.parametrize("t", [0, pytest.param(20_050_000, marks=pytest.mark.validation)])
def test_under_seasons_n_swings_against_the_noise_and_lags(t):
    sizes = _after_choosing("Seasons", t, steps=TWENTY_SECONDS)
    phases = np.arange(1, len(sizes) + 1) / 20
    wave = 2 * np.mean(sizes * np.exp(2j * np.pi * phases))
    assert abs(wave) > 3 * 23  # With no drive, the standard deviation of N is 23.
    least_noise = 0.75
    assert 0.05 < (np.angle(wave) / (2 * np.pi) - least_noise) % 1 < 0.25


@pytest.mark.parametrize("t", [0, pytest.param(20_050_000, marks=pytest.mark.validation)])
def test_under_a_slow_worsening_n_dwindles_to_a_collapse(t):
    sizes = _after_choosing("A slow worsening", t, steps=TWENTY_SECONDS)
    assert sizes[9] > 500 > sizes[39] > 50
    assert sizes[-1] <= 4


def test_any_other_preset_removes_a_drive():
    run = Simulation(**PRESETS["Seasons"].values_at(0))
    assert run.parameters.drive
    assert run.change(**PRESETS["The defaults"].values_at(0)).parameters == Simulation().parameters
