"""What the model is. The names here need no NumPy; `theory`, which does, is imported by itself."""

from evo_core.model.parameters import (
    CHOICES,
    DECLARED,
    DEFAULT_N0,
    MAIN_NAMES,
    MAX_DELTA,
    MAX_K,
    MAX_RUNS,
    MAX_STEPS,
    MODEL_NAMES,
    NAMES,
    can_tier,
    check_room,
    check_start,
    checked,
    model_of,
    seed_or_drawn,
)
from evo_core.model.published import CITATION, REGIMES, published_at, table_one
from evo_core.model.values import Real, Whole, refusal

__all__ = [
    "CHOICES",
    "CITATION",
    "DECLARED",
    "DEFAULT_N0",
    "MAIN_NAMES",
    "MAX_DELTA",
    "MAX_K",
    "MAX_RUNS",
    "MAX_STEPS",
    "MODEL_NAMES",
    "NAMES",
    "REGIMES",
    "Real",
    "Whole",
    "can_tier",
    "check_room",
    "check_start",
    "checked",
    "model_of",
    "published_at",
    "refusal",
    "seed_or_drawn",
    "table_one",
]
