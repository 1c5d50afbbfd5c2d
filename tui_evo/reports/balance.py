"""What the command `balance` found: the natural size, and a chart of both measured rates against N.

Each probe of the search measures the speciations per step and the extinctions per step, at one size. The
natural size is where the two rates cross.
"""

import numpy as np
from numpy.typing import NDArray

from evo_core import Parameters, predict
from evo_core.experiments import Balance
from evo_core.model import DEFAULT_N0, implications
from evo_core.model.theory import Prediction, rate_curves
from tui_evo import wording
from tui_evo.charts.spec import ERRORS_PER_BAR, Axis, Chart, Curve, Layer, Points, UprightLine
from tui_evo.reports.comparison import about_one_gap, comparison_at
from tui_evo.reports.printing import HEADROOM, show_chart
from tui_evo.reports.prose import labelled, print_lines, print_paragraph
from tui_evo.terminal import output

_PER_STEPS = 1000
"""The chart gives rates as events in this many steps."""
_RATES = (("k_e", "extinction", "×"), ("k_s", "speciation", "+"))
"""The field, name and shape of each measured rate, from back to front. Its name is its role and its label."""
_POINTS_OF_THEORY = 24
_POINTS_OF_A_FORMULA = 200
"""A formula's curves can have any shape, and cost little once its theory is solved."""
_MOST_SIZES_LISTED = 6

# Probes at far smaller sizes would crowd the crossing into a corner. So a probe is left out if it is this
# many times under the natural size, and also this many times under the tipping size, if there is one.
_FAR_UNDER_NATURAL_SIZE = 10
_FAR_UNDER_TIPPING_SIZE = 3

# The N axis reaches at least this many times under and over the natural size, with room at both ends.
_LEAST_REACH_UNDER = 4
_LEAST_REACH_OVER = 2
_ROOM_AT_ENDS = 1.2

# The top of the chart is between these multiples of the rate at the crossing, so that the crossing is clear.
_LOWEST_TOP = 2
_HIGHEST_TOP = 4


def show_balance(p: Parameters, found: Balance, n0: int | str = DEFAULT_N0) -> None:
    """Print the parameters, the chart of the rates, and the numbers that a search from `n0` found."""
    output.print_result(f"{wording.model(p)}, seed {found.seed}")
    output.print_result()
    if len(found.rates):
        show_chart(balance_chart(p, found))
    theory = predict(p, n0=round(found.n_nat) if found.n_nat else n0)
    print_lines(labelled(_facts(p, found, theory)))
    if comparison := comparison_at(p, found.n_nat, found.n_se, theory.n_nat):
        print_paragraph(about_one_gap(comparison))
    if found.note:
        is_from_a_run = found.n_nat and found.note.startswith("a plain run")
        print_paragraph(wording.sentence(f"this is from {found.note}" if is_from_a_run else found.note))


def _facts(p: Parameters, balance: Balance, theory: Prediction) -> dict[str, str]:
    """The numbers that are known, in words, by their labels."""
    facts = {}
    if balance.n_nat:
        size = wording.with_error(balance.n_nat, balance.n_se)
        facts["natural size"] = f"{size} species (one standard error)"
    if theory.n_nat and theory.n_nat >= p.K:
        facts["the theory's size"] = wording.size(theory.n_nat)
    facts |= _facts_of_crossings(balance, theory)
    if balance.stiffness and balance.relaxation_time:
        source = ", from the theory" if theory.stiffness == balance.stiffness else ""
        relaxation_time = wording.short(balance.relaxation_time, digits=2)
        facts["speciations per step"] = f"{wording.rate(balance.k_s)}, and as many extinctions"
        facts["stiffness"] = f"{balance.stiffness:.3g}{source} (how sharply the rates cross)"
        facts["relaxation time"] = f"{relaxation_time} steps (for N to forget a departure)"
    facts["steps taken"] = f"{balance.steps:,}"
    return facts


def _facts_of_crossings(balance: Balance, theory: Prediction) -> dict[str, str]:
    """The tipping size, and the crossings besides it and the natural size, each with where it comes from."""
    predicted_sizes = {crossing.n for crossing in theory.crossings}

    def with_source(sizes: list[float]) -> str:
        text = "; ".join(wording.size(size) for size in sizes[:_MOST_SIZES_LISTED])
        if more := len(sizes[_MOST_SIZES_LISTED:]):
            text += f"; and {more:,} more"
        if predicted_sizes.issuperset(sizes):
            return f"{text}, from the theory"
        return f"about {text}, from probes" + ("" if predicted_sizes.isdisjoint(sizes) else " or the theory")

    facts = {}
    if tipping := balance.tipping:
        has_size_under = any(crossing.stable and crossing.n < tipping for crossing in balance.crossings)
        ending = "shrinks" if has_size_under else "collapses"
        facts["tipping size"] = f"{with_source([tipping])} (N {ending} from under this size)"
    others = [crossing for crossing in balance.crossings if crossing.n not in (balance.n_nat, tipping)]
    if stable_sizes := [crossing.n for crossing in others if crossing.stable]:
        facts["other stable sizes" if balance.n_nat else "stable sizes"] = with_source(stable_sizes)
    if tipping_sizes := [crossing.n for crossing in others if not crossing.stable]:
        facts["other tipping sizes" if tipping else "tipping sizes"] = with_source(tipping_sizes)
    return facts


def balance_chart(p: Parameters, found: Balance) -> Chart:
    """Both measured rates against N, with any theory's rates, the natural size and the tipping size."""
    n_nat = found.n_nat
    probes = _probes_to_draw(found)
    x = _size_axis(probes, n_nat)
    has_curves = implications(p).has_theory and p.K > 1

    layers: list[Layer] = [UprightLine(n_nat, "mean", label="natural size")] if n_nat else []
    if found.tipping and x.low < found.tipping < x.high:
        layers.append(UprightLine(found.tipping, "muted", glyph="·", label="tipping size"))
    if has_curves:
        layers += _theory_curves(p, x)
    top = 0.0
    for field, name, shape in _RATES:
        rates = _PER_STEPS * probes[field]
        errors = ERRORS_PER_BAR * _PER_STEPS * np.sqrt(probes[field] / probes["steps"])
        if not has_curves:  # A line through the points then guides the eye.
            layers.insert(0, Curve(probes["n"], rates, name))
        layers.append(
            Points(
                probes["n"], rates, role=name, label=name, shape=shape, errors=errors, avoids_other_marks=True
            )
        )
        top = max(top, HEADROOM * (rates + errors).max())
    if found.k_s:
        top = min(max(top, _LOWEST_TOP * _PER_STEPS * found.k_s), _HIGHEST_TOP * _PER_STEPS * found.k_s)
    y = Axis(low=0, high=top or 1, label="events per 1,000 steps")

    caption = "Bars are ± 2 standard errors, as independent events would have."
    if n_nat:
        caption += f" The natural size is {wording.with_error(n_nat, found.n_se)}, with one standard error."
    omissions = []
    if left_out := len(found.rates) - len(probes):
        omissions.append(f"Not drawn: {wording.counted(left_out, 'probe')} far below the natural size.")
    return Chart(
        "Events per 1,000 steps, against the number of species",
        x,
        y,
        layers,
        caption=caption,
        omissions=omissions,
    )


def _probes_to_draw(balance: Balance) -> NDArray[np.void]:
    """The rows of `balance.rates`, without those that are far under the natural size."""
    if not balance.n_nat:
        return balance.rates
    lowest_crossing = balance.tipping or balance.n_nat
    too_small = min(balance.n_nat / _FAR_UNDER_NATURAL_SIZE, lowest_crossing / _FAR_UNDER_TIPPING_SIZE)
    return balance.rates[balance.rates["n"] > too_small]


def _size_axis(probes: NDArray[np.void], n_nat: float | None) -> Axis:
    low, high = probes["n"].min(), probes["n"].max()
    if n_nat:
        low = min(low, n_nat / _LEAST_REACH_UNDER)
        high = max(high, _LEAST_REACH_OVER * n_nat)
    return Axis(low / _ROOM_AT_ENDS, high * _ROOM_AT_ENDS, "species, N", log=True)


def _theory_curves(p: Parameters, x: Axis) -> list[Curve]:
    """The theory's two rates along the axis `x`. The two share one entry in the legend."""
    points = _POINTS_OF_THEORY if implications(p).has_built_in_theory else _POINTS_OF_A_FORMULA
    sizes = np.geomspace(x.low, x.high, points)
    k_s, k_e = _PER_STEPS * np.array(rate_curves(p, sizes))
    return [Curve(sizes, k_s, "theory", label="theory"), Curve(sizes, k_e, "theory", shared_role="theory")]
