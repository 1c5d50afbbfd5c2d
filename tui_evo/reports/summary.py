"""A run in a few lines, as the app, `run` and `show` print it, and the command that repeats the run."""

from pathlib import Path

from evo_core import predict
from evo_core.live import Lineage, LiveRun
from tui_evo import wording
from tui_evo.reports.bursts import burst_lines

_MEAN_LIFETIME = "mean lifetime"


def summary(run: LiveRun) -> list[str]:
    """The run's parameters, status and averages, the theory's size, and whatever else the run recorded."""
    estimate = run.estimate
    lines = [
        f"{wording.model(run.parameters)}, seed {run.seed}",
        f"t = {run.t:,}, N = {run.n:,}: {run.status}",
        f"{run.speciations:,} speciations, {run.extinctions:,} extinctions",
    ]
    if estimate.steps:
        mean = wording.with_error(estimate.n_mean, estimate.n_se)
        lines += [
            f"Mean N = {mean}, s.d. {wording.size(estimate.n_sd)}, over the last {estimate.steps:,} steps",
            f"Rates per step: k_S = {wording.rate(estimate.k_s)}, k_E = {wording.rate(estimate.k_e)}",
        ]
    if estimate.fano is not None:
        lines.append(f"Fano factor of the extinctions: {estimate.fano:.3g} (independent events give 1)")
    lines += burst_lines(run)

    theory = predict(run.parameters)
    if theory.n_nat:
        caveat = "" if theory.reliable else f" ({wording.THEORY_IS_ROUGH})"
        lines.append(f"Theory: N_nat = {wording.predicted_size(theory.n_nat, run.parameters.K)}{caveat}")

    if lineage := run.lineage:
        facts = lineage_facts(lineage)
        mean_lifetime = facts.pop(_MEAN_LIFETIME)  # It leaves out the burn-in, so it has a line of its own.
        if estimate.steps:
            lines.append(f"Mean lifetime {mean_lifetime} steps, over the steps of the mean N")
        other_facts = "; ".join(f"{name} {text}" for name, text in facts.items())
        lines.append(f"Lineage since t = {lineage.start:,}: {other_facts}")
    return lines


def lineage_facts(lineage: Lineage) -> dict[str, str]:
    """A few facts about a lineage, in words, by their names. The app's view of the tree shows them too."""
    living = lineage.living
    oldest = living[living["id"].argmin()]
    mean_lifetime = lineage.mean_lifetime
    return {
        "founders left": f"{lineage.founders_left:,} of {lineage.founders:,}",
        "oldest": f"s{oldest['id']}, aged {wording.short(lineage.t - oldest['origin_time'])}",
        _MEAN_LIFETIME: "-" if mean_lifetime is None else wording.short(mean_lifetime),
        "common ancestor": _when_ancestor_lived(lineage.ancestor_age),
    }


def _when_ancestor_lived(steps_ago: int | None) -> str:
    if steps_ago is None:
        return "none yet"
    return f"{wording.short(steps_ago)} steps ago" if steps_ago else "lives now"


def repeat_flags(run: LiveRun) -> str:
    """The flags that start the same run again from step 0."""
    return wording.flags_to_repeat(run.first_parameters, run.n0, run.seed)


def replay_command(run: LiveRun, changes: Path) -> str:
    """The command that repeats the whole run, with the changes that are listed in the file `changes`."""
    lengths = f"--steps {run.t}"
    burn_in = run.burn_in_end
    if burn_in and burn_in < run.t:
        lengths += f" --burn-in {burn_in}"
    return f"tui-evo run {repeat_flags(run)} {lengths} --changes {wording.quoted(changes)}"
