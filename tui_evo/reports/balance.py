"""What `balance` found: the size, and both measured rates against N."""

import numpy as np

from evo_core import Parameters, predict
from evo_core.experiments import Balance
from evo_core.model import implications
from evo_core.model.theory import natural_size, rates_at
from tui_evo import wording
from tui_evo.charts.spec import Axis, Chart, Curve, Layer, Points, Rule
from tui_evo.reports.printing import show_chart
from tui_evo.terminal import output


def show_balance(p: Parameters, found: Balance) -> None:
    output.result(f"{wording.model(p)}, seed {found.seed}")
    output.result()
    if len(found.rates):
        show_chart(balance_chart(p, found))
    rows = {}
    if found.n_nat and found.stiffness and found.relaxation_time:
        rows["natural size N_nat"] = wording.measured(found.n_nat, found.n_se)
        rows["events per step"] = wording.rate(found.k_s)
        rows["stiffness"] = f"{found.stiffness:.3g}" + (
            " (the theory's)" if predict(p).stiffness == found.stiffness else ""
        )
        rows["N relaxes in"] = f"{wording.short(found.relaxation_time, 2)} steps"
    if found.tipping:
        rows["tipping size"] = f"about {wording.size(found.tipping)}; from under it, N collapses"
    if n_nat := natural_size(p):
        rows["the theory's size"] = wording.size(n_nat)
    rows["steps taken"] = f"{found.steps:,}"
    for label, text in rows.items():
        output.result(f"  {label:<20}{text}")
    if found.note:
        output.result(wording.sentence(f"this is from {found.note}" if found.n_nat else found.note))


def balance_chart(p: Parameters, found: Balance) -> Chart:
    rates, size = found.rates, found.n_nat
    if size:  # The probes on the way up would crowd the crossing into a corner.
        rates = rates[rates["n"] > min(size / 10, (found.tipping or size) / 3)]
    omissions = []
    if left_out := len(found.rates) - len(rates):
        omissions.append(f"Not drawn: {wording.counted(left_out, 'probe')} far below the natural size.")
    low, high = (
        min(rates["n"].min(), (size or np.inf) / 4) / 1.2,
        max(rates["n"].max(), 2 * (size or 0)) * 1.2,
    )
    layers: list[Layer] = [Rule(size, "mean", label="N_nat")] if size else []
    if implications(p).has_theory and p.K > 1:
        places = np.geomspace(low, high, 24)
        k_s, k_e = 1000 * np.array([rates_at(p, n) for n in places.tolist()]).T
        layers += [Curve(places, k_s, "theory", "theory"), Curve(places, k_e, "theory", shared="theory")]
    top = 0.0
    for name, label, role, shape in (("k_e", "k_E", "extinction", "×"), ("k_s", "k_S", "speciation", "+")):
        values, errors = 1000 * rates[name], 2000 * np.sqrt(rates[name] / rates["steps"])
        if not implications(p).has_theory:
            layers.insert(0, Curve(rates["n"], values, role))
        layers.append(Points(rates["n"], values, role, label, shape, errors, flanks=True))
        top = max(top, 1.05 * (values + errors).max())
    if found.k_s:
        top = min(max(top, 2000 * found.k_s), 4000 * found.k_s)
    caption = "Bars are ± 2 standard errors, as independent events would have."
    caption += f" N_nat = {wording.measured(size, found.n_se)}, with one standard error." if size else ""
    y = Axis(0, top or 1, "events per 1,000 steps")
    x = Axis(low, high, "N", log=True)
    return Chart("Events per 1,000 steps against N", x, y, layers, caption=caption, omissions=omissions)
