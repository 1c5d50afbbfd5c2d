"""When a run knows its mean well enough to stop.

To stop at the first small error would favour errors that are small by luck. So the error is looked at only at
set steps, each a quarter further on than the last, and only once the average is long enough to trust it.
"""

import math

from evo_core.measures.average import relaxations
from evo_core.measures.setting import Setting
from evo_core.model.parameters import Parameters, can_settle
from evo_core.model.theory import fate, predict

REACHED, NO_SIZE = "reached", "no natural size"
_FIRST_LOOK, _GROWTH = 1024, 1.25
LEAST_RELAXATIONS = 30
_GIVE_UP_AFTER = 10**6
"""Steps for which a run may show no sign of a natural size, where the theory could be wrong."""


def next_look(start: int, t: int) -> int:
    """The first step after `t` at which to look, in a setting that began at `start`."""
    steps = _FIRST_LOOK
    while start + steps <= t:
        steps = math.ceil(steps * _GROWTH)
    return start + steps


def verdict(setting: Setting, precision: float, length: int | None = None) -> str | None:
    """REACHED, NO_SIZE, or None if the run should go on."""
    found, p = setting.estimate, setting.parameters
    if found.settled and found.n_se is not None and found.n_mean:
        return (
            REACHED
            if found.n_se <= precision * found.n_mean and relaxations(found) >= (length or LEAST_RELAXATIONS)
            else None
        )
    is_hopeless = setting.status != "settling" and setting.end - setting.start >= _GIVE_UP_AFTER
    return NO_SIZE if is_hopeless or not can_settle(p) else None


def steps_needed(p: Parameters, precision: float) -> float:
    """A guess from the theory. N's variance is about 0.7 N, and it is forgotten in a relaxation time."""
    theory = predict(p)
    if not (theory.n_nat and theory.k_s):
        return _GIVE_UP_AFTER
    n = theory.n_nat + 3 * p.K
    return n / theory.k_s * max(8 + LEAST_RELAXATIONS, 1.4 / n / precision / precision) * math.sqrt(_GROWTH)


def likely_end(setting: Setting, precision: float) -> float | None:
    """The step at which the run will probably stop, if its error can tell yet."""
    found = setting.estimate
    if not (found.settled and found.n_se and found.n_mean):
        if fate(setting.parameters) == "unknown" and (spans := relaxations(found)):
            return max(
                setting.start + (setting.end - setting.start) * LEAST_RELAXATIONS / spans,
                _GROWTH * setting.end,
            )
        return None
    longer = max(min(found.n_se / found.n_mean / precision, 1e9) ** 2, LEAST_RELAXATIONS / relaxations(found))
    return next_look(setting.start, max(int(min(found.start + found.steps * longer, 1e18)), setting.end))
