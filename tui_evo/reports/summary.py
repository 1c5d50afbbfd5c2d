"""A run in a few lines, as the app and `run` print it at the end."""

from pathlib import Path

from evo_core import Simulation, predict
from evo_core.live import first_parameters
from tui_evo import wording


def summary(run: Simulation) -> list[str]:
    estimate, theory = run.estimate, predict(run.parameters)
    lines = [
        f"{wording.model(run.parameters)}, seed {run.seed}",
        f"t = {run.t:,}, N = {run.n:,}: {run.status}",
        f"{run.speciations:,} speciations, {run.extinctions:,} extinctions",
    ]
    if estimate.steps:
        mean = wording.measured(estimate.n_mean, estimate.n_se)
        lines += [
            f"Mean N = {mean}, s.d. {wording.size(estimate.n_sd)}, over the last {estimate.steps:,} steps",
            f"Rates per step: k_S = {wording.rate(estimate.k_s)}, k_E = {wording.rate(estimate.k_e)}",
        ]
    if theory.n_nat:
        lines.append(
            f"Theory: N_nat = {wording.predicted(theory.n_nat, run.parameters.K)}"
            + ("" if theory.reliable else f" ({wording.ROUGH})")
        )
    return lines


def repeat_flags(run: Simulation) -> str:
    return wording.flags(first_parameters(run), run.n0, run.seed)


def replay_command(run: Simulation, snapshot: Path) -> str:
    changes = wording.quoted(snapshot / "changes.csv")
    return f"tui-evo run {repeat_flags(run)} --steps {run.t} --changes {changes}"
