"""What the model is, apart from how its steps are computed.

- `parameters` declares each parameter, and `values` reads and checks what users give for them.
- `rules` works out what a setting implies, such as whether any species can die.
- `formulas` is the language in which users type rules.
- `changes` has the changes to a run, both those made and those planned.
- `drive` makes parameters follow time, and `drive_values` works out the values that they then have.
- `fates` has the words for what N does.
- `theory` predicts N without simulating, and `published` has the paper's results.
- `pooling` combines the means of several runs.

The names that are gathered here need no NumPy, so that the terminal starts quickly. `theory` and
`drive_values` do need NumPy, and must be imported separately.
"""

from evo_core.model.changes import CULL, CULL_SHARE, Plan
from evo_core.model.drive import NO_DRIVE, Drive
from evo_core.model.fates import Fate, Outcome, Status
from evo_core.model.formulas.formula import DRIVABLE, FUNCTIONS, VARIABLES
from evo_core.model.parameters import (
    CHOICES,
    CONSTANTS,
    DECLARATIONS,
    DEFAULT_N0,
    F1_LEVEL,
    FORMULA_NAMES,
    MAIN_NAMES,
    MAX_CONSTANT,
    MAX_DELTA,
    MAX_K,
    MAX_RUNS,
    MAX_STEPS,
    MODEL_NAMES,
    NATURAL,
    NUMERIC_NAMES,
    PARAMETER_NAMES,
    Group,
    changed,
    check_room,
    check_start,
    checked,
    model_values,
    seed_or_drawn,
    species_limit,
)
from evo_core.model.pooling import pool
from evo_core.model.published import CITATION, REGIMES, published_at, published_table
from evo_core.model.rules import built_in_rules, caveats_of, implications, rules_in_force, rules_use_barriers
from evo_core.model.values import PERIOD, PRECISION, Real, Whole, refusal

__all__ = [
    "CHOICES",
    "CITATION",
    "CONSTANTS",
    "CULL",
    "CULL_SHARE",
    "DECLARATIONS",
    "DEFAULT_N0",
    "DRIVABLE",
    "F1_LEVEL",
    "FORMULA_NAMES",
    "FUNCTIONS",
    "MAIN_NAMES",
    "MAX_CONSTANT",
    "MAX_DELTA",
    "MAX_K",
    "MAX_RUNS",
    "MAX_STEPS",
    "MODEL_NAMES",
    "NATURAL",
    "NO_DRIVE",
    "NUMERIC_NAMES",
    "PARAMETER_NAMES",
    "PERIOD",
    "PRECISION",
    "REGIMES",
    "VARIABLES",
    "Drive",
    "Fate",
    "Group",
    "Outcome",
    "Plan",
    "Real",
    "Status",
    "Whole",
    "built_in_rules",
    "caveats_of",
    "changed",
    "check_room",
    "check_start",
    "checked",
    "implications",
    "model_values",
    "pool",
    "published_at",
    "published_table",
    "refusal",
    "rules_in_force",
    "rules_use_barriers",
    "seed_or_drawn",
    "species_limit",
]
