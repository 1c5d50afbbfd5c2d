"""The sentences that answer a key: what changed, and what N will now do.

What N will do comes from the theory alone. Where the theory is silent, nothing is foretold.
"""

from evo_core import Parameters, predict
from evo_core.live import LiveRun
from evo_core.model import FORMULA_NAMES, Fate, Status, implications, species_limit
from evo_core.model.theory import Prediction, arrival_range, drift_from, is_solved
from tui_evo import wording
from tui_evo.session.frame import Notice
from tui_evo.session.run_theory import needs_measuring, tipping_size_in_the_way

_LESS_AND_MORE = {
    "K": ("Less interaction", "More interaction"),
    "ds": ("Narrower split gap", "Wider split gap"),
    "dg": ("Less noise", "More noise"),
}
_AT_ZERO = {"ds": "No split gap", "dg": "No noise"}


def what_changed(old: Parameters, new: Parameters) -> str:
    """Say how `new` differs from `old`, as in "More noise: δg 0.02 → 0.04." It is empty if they are equal."""
    differences = wording.differences(old, new)
    if not differences:
        return ""
    details = ", ".join(
        _one_difference(name, getattr(old, name), new_value) for name, new_value in differences.items()
    )
    name, *other_names = differences
    if not other_names and name == "drive":
        return f"From now on, {details}." if new.drive else "The drive is removed."
    if not other_names and name in new.drive.names:
        return f"Changed the undriven value: {details}.{_how_the_drive_takes_it(new, name)}"
    if other_names or name not in _LESS_AND_MORE:
        return f"Changed: {details}."
    if differences[name] == 0:
        return f"{_AT_ZERO[name]}: {details}."
    less, more = _LESS_AND_MORE[name]
    return f"{more if differences[name] > getattr(old, name) else less}: {details}."


def _how_the_drive_takes_it(p: Parameters, name: str) -> str:
    """A warning to follow a sentence, if the drive sets the parameter `name` without regard to its value."""
    if name in p.drive.used_names:
        return ""
    return f" The drive sets {wording.LABELS[name]} by itself, so the run does not feel this."


def _one_difference(name: str, old: object, new: object) -> str:
    """A rule or a drive is given only in its new form, since two formulas side by side are hard to read."""
    if name in (*FORMULA_NAMES, "drive"):
        return wording.change(name, new)
    return f"{wording.LABELS[name]} {wording.value(old)} → {wording.value(new)}"


def with_what_n_will_do(run: LiveRun, before: str, after: str, role: str = "text") -> Notice:
    """A notice that says where N will go, between the sentences `before` and `after`.

    If the theory is still to be solved, the notice leaves N out, and can be completed later.
    """
    p = run.parameters
    if is_solved(p):
        return Notice(joined(before, _what_n_will_do(run), after), role)

    def completed() -> Notice | None:
        return with_what_n_will_do(run, before, after, role) if run.parameters == p else None

    return Notice(joined(before, after), role, completed=completed)


def _what_n_will_do(run: LiveRun) -> str:
    """Say where N will go from here. It is empty if a plan or a drive has changes still to come."""
    if run.plan or run.parameters.drive:
        return ""
    if run.status == Status.STEADY:  # As after an undo. Any gap from the mean is then mere chance.
        return "N is steady."
    p = run.parameters
    rules = implications(p)
    theory = predict(p, n0=run.n)
    match Fate(theory.fate):
        case Fate.NATURAL:
            return _way_to_the_natural_size(p, theory, run.n)
        case Fate.FIXED:
            return theory.note or f"Nothing is born or dies, so N will stay at {run.n:,}."
        case Fate.UNBOUNDED:
            cause = "Births outrun deaths" if rules.has_deaths else "Nothing dies"
            return f"{cause}, so N will grow without bound."
        case Fate.COLLAPSING:
            cause = "Deaths outrun births" if rules.has_births else "Nothing is born"
            return f"{cause}, so N will {'collapse' if run.n > p.K else 'stay collapsed'}."
        case Fate.UNKNOWN:
            return theory.note


def _way_to_the_natural_size(p: Parameters, theory: Prediction, n: int) -> str:
    """Say what N will do from `n`, at a setting that has a natural size."""
    if tipping := tipping_size_in_the_way(theory, n):
        if n < tipping:
            return f"N will probably collapse: it needs about {tipping:,.0f} species to grow."
        return f"N will probably grow without bound: it is over the tipping size of {tipping:,.0f}."
    if drift_from(p, n) != Fate.NATURAL:
        return theory.note
    arrival = arrival_range(p, n)
    if not (arrival and theory.n_nat):
        return "The natural size is too small for the theory to give."
    if theory.n_nat >= species_limit(p):
        return f"N will stop at the species limit, {species_limit(p):,}."
    least, most = wording.usual_sizes(theory.n_nat, p.K)
    if not implications(p).has_built_in_theory:  # It is not known how far above the theory runs lie.
        most = least
    if theory.reliable:
        size = f"about {least:,.0f}"
    elif implications(p).has_built_in_theory:
        # Where N is small, runs lie so far above the theory that its one number would mislead.
        size = f"about {least:,.0f}-{most:,.0f}"
    else:
        size = f"roughly {least:,.0f}"
    is_sure = all(is_stable for _, is_stable in theory.crossings) and not needs_measuring(p, theory)
    will = "will" if is_sure else "should"  # Chance may take N across a tipping size.
    if n < arrival[0]:
        return f"N {will} rise to {size}."
    if n > max(arrival[1], most):
        return f"N {will} fall to {size}."
    return f"N {will} stay at {size}."


def joined(*sentences: str) -> str:
    """Join sentences with spaces, leaving out any that is empty."""
    return " ".join(sentence for sentence in sentences if sentence)
