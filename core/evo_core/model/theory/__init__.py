"""What is known of the model without simulating it. docs/theory.md derives the formulas.

- `rates` finds the critical barrier, and the rates of speciation and extinction, at any one size.
- `steady_state` finds where those rates are equal, and so the natural size and the fate.
- `path` uses the rates to forecast how N moves from its present value.
- `bak_sneppen` has the known results for avalanches, in the special case where N never changes.
"""

from evo_core.model.theory.bak_sneppen import avalanche_size_law, exponent_may_be_biased, known_wall
from evo_core.model.theory.path import Forecast, arrival_range, forecast
from evo_core.model.theory.rates import noise_free_wall
from evo_core.model.theory.steady_state import (
    SURPLUS_PER_K,
    SURPLUS_SHARE,
    Prediction,
    fate,
    likely_size,
    natural_size,
    predict,
    rates_at,
    scaled_size,
    tipping_size,
)

__all__ = [
    "SURPLUS_PER_K",
    "SURPLUS_SHARE",
    "Forecast",
    "Prediction",
    "arrival_range",
    "avalanche_size_law",
    "exponent_may_be_biased",
    "fate",
    "forecast",
    "known_wall",
    "likely_size",
    "natural_size",
    "noise_free_wall",
    "predict",
    "rates_at",
    "scaled_size",
    "tipping_size",
]
