"""What is known of the model without simulating it. docs/theory.md derives the formulas.

- `rates` finds the critical barrier at any one size, and the rates of speciation and extinction under the
  built-in rules. `built_in` finds where those rates are equal.
- `barriers`, `formula_rates` and `phase_line` do the same for any rules, by averaging them as formulas.
- `steady_state` turns either result into a prediction: the natural size and the fate.
- `path` uses the rates to forecast how N moves from its present value.
- `moments` has the rates at one moment of a drive, and `path_under_drive` follows N through the drive.
- `bak_sneppen` has the known results for avalanches, in the special case where N never changes.
"""

from evo_core.model.theory.bak_sneppen import avalanche_size_law, exponent_may_be_biased, known_wall
from evo_core.model.theory.moments import Moment, moment_at, rates_at_moment, why_no_moments
from evo_core.model.theory.path import Forecast, arrival_range, forecast
from evo_core.model.theory.path_under_drive import DrivenPath, barriers_at_moment, driven_path, steps_in_reach
from evo_core.model.theory.rates import noise_free_wall
from evo_core.model.theory.steady_state import (
    SURPLUS_PER_K,
    SURPLUS_SHARE,
    Crossing,
    Prediction,
    built_in_prediction,
    drift_from,
    fate,
    first_guess,
    is_solved,
    likely_size,
    natural_size,
    predict,
    rate_curves,
    rates_at,
    rough_prediction,
    scaled_size,
    tipping_size,
)

__all__ = [
    "SURPLUS_PER_K",
    "SURPLUS_SHARE",
    "Crossing",
    "DrivenPath",
    "Forecast",
    "Moment",
    "Prediction",
    "arrival_range",
    "avalanche_size_law",
    "barriers_at_moment",
    "built_in_prediction",
    "drift_from",
    "driven_path",
    "exponent_may_be_biased",
    "fate",
    "first_guess",
    "forecast",
    "is_solved",
    "known_wall",
    "likely_size",
    "moment_at",
    "natural_size",
    "noise_free_wall",
    "predict",
    "rate_curves",
    "rates_at",
    "rates_at_moment",
    "rough_prediction",
    "scaled_size",
    "steps_in_reach",
    "tipping_size",
    "why_no_moments",
]
