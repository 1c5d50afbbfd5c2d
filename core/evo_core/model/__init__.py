"""What the model is. The names here need no NumPy; `theory`, which does, is imported by itself."""

from evo_core.model.caveats import caveats_of
from evo_core.model.changes import CULL, SHARE
from evo_core.model.fates import Fate, Outcome, Status
from evo_core.model.formulas.formula import FUNCTIONS, VARIABLES
from evo_core.model.parameters import (
    CHOICES,
    CONSTANTS,
    DECLARED,
    DEFAULT_N0,
    FORMULA_NAMES,
    LEVEL,
    MAIN_NAMES,
    MAX_CONSTANT,
    MAX_DELTA,
    MAX_K,
    MAX_RUNS,
    MAX_STEPS,
    MODEL_NAMES,
    NAMES,
    NATURAL,
    NUMERIC_NAMES,
    changed,
    check_room,
    check_start,
    checked,
    model_of,
    seed_or_drawn,
    species_limit,
)
from evo_core.model.plan import Plan
from evo_core.model.pooling import pool
from evo_core.model.published import CITATION, REGIMES, published_at, table_one
from evo_core.model.rules import built_in, implied, in_force
from evo_core.model.values import PRECISION, Real, Whole, refusal

__all__ = [
    "CHOICES",
    "CITATION",
    "CONSTANTS",
    "CULL",
    "DECLARED",
    "DEFAULT_N0",
    "FORMULA_NAMES",
    "FUNCTIONS",
    "LEVEL",
    "MAIN_NAMES",
    "MAX_CONSTANT",
    "MAX_DELTA",
    "MAX_K",
    "MAX_RUNS",
    "MAX_STEPS",
    "MODEL_NAMES",
    "NAMES",
    "NATURAL",
    "NUMERIC_NAMES",
    "PRECISION",
    "REGIMES",
    "SHARE",
    "VARIABLES",
    "Fate",
    "Outcome",
    "Plan",
    "Real",
    "Status",
    "Whole",
    "built_in",
    "caveats_of",
    "changed",
    "check_room",
    "check_start",
    "checked",
    "implied",
    "in_force",
    "model_of",
    "pool",
    "published_at",
    "refusal",
    "seed_or_drawn",
    "species_limit",
    "table_one",
]
