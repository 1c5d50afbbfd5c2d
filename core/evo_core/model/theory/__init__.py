"""What is known of the model without simulating it."""

from evo_core.model.theory.bak_sneppen import avalanche_size_law, exponent_may_be_biased, known_wall
from evo_core.model.theory.path import Forecast, arrival_range, forecast
from evo_core.model.theory.steady_state import (
    Prediction,
    fate,
    likely_size,
    natural_size,
    noise_free_wall,
    predict,
    rates_at,
    scaled_size,
    tipping_size,
)

__all__ = [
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
