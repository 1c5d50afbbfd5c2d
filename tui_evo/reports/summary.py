"""A run in a few lines, as the app, `run` and `show` print it, and the command that repeats the run."""

from pathlib import Path
from typing import Any

from evo_core import predict
from evo_core.live import Lineage, LiveRun
from evo_core.measures.averages.lag import lag_behind_drive
from evo_core.model import CULL, DRIVABLE, MODEL_NAMES, implications
from tui_evo import wording
from tui_evo.reports.bursts import burst_lines
from tui_evo.reports.comparison import about_one_gap, comparison_at
from tui_evo.reports.prose import labelled, paragraph
from tui_evo.reports.response import response_lines
from tui_evo.session.saving.saves import keep_tables

_MEAN_LIFETIME = "mean lifetime"
_RESPONSE_IN_JSON = ("amplitude", "amplitude_se", "peak", "peak_se")


def short_summary(run: LiveRun) -> list[str]:
    """The run's setting, where it stands, and its mean N beside the theory. The app ends with this."""
    estimate = run.estimate
    sentences = []
    if estimate.settled:
        sentences.append(f"The mean of N is {wording.with_error(estimate.n_mean, estimate.n_se)}.")
    sentences.append(_about_the_theory(run))
    return [*_opening_lines(run), *paragraph(" ".join(sentences))]


def summary(run: LiveRun) -> list[str]:
    """The run's parameters, status and averages, the theory's size, and whatever else the run recorded."""
    speciations = wording.counted(run.speciations, "speciation")
    extinctions = wording.counted(run.extinctions, "extinction")
    return [
        *_opening_lines(run),
        f"So far, it has had {speciations} and {extinctions}.",
        *_average_lines(run),
        *paragraph(about_restarts(run)),
        *response_lines(run.parameters, run.period, run.estimate),
        *paragraph(_about_a_missing_period(run)),
        *paragraph(_about_the_theory(run)),
        *burst_lines(run),
        *_lineage_lines(run),
    ]


def _opening_lines(run: LiveRun) -> list[str]:
    return [
        f"{wording.model(run.parameters)}, seed {run.seed}",
        f"At step t = {run.t:,}, the run has N = {run.n:,} species. Status: {run.status}.",
    ]


def _average_lines(run: LiveRun) -> list[str]:
    estimate = run.estimate
    if not estimate.steps:
        return []
    mean = wording.with_error(estimate.n_mean, estimate.n_se)
    facts = {
        "mean N": f"{mean} (one standard error)" if estimate.n_se else mean,
        "standard deviation of N": wording.size(estimate.n_sd),
        "speciations per step": wording.rate(estimate.k_s),
        "extinctions per step": wording.rate(estimate.k_e),
    }
    if estimate.fano is not None:
        facts["Fano factor"] = f"{estimate.fano:.3g} (independent extinctions give 1, bursts more)"
    if run.lineage and run.lineage.mean_lifetime is not None:
        facts[_MEAN_LIFETIME] = f"{wording.short(run.lineage.mean_lifetime)} steps"
    return [f"Averages over {_what_is_averaged(run)}:", *labelled(facts)]


def _what_is_averaged(run: LiveRun) -> str:
    steps = wording.counted(run.estimate.steps, "step")
    if run.period:
        return f"{wording.counted(_cycle_count(run, run.period), 'whole cycle')}, {_averaged_steps(run)}"
    is_whole_driven_run = run.parameters.drive and run.estimate.steps == run.t
    return f"the whole run of {steps}" if is_whole_driven_run else f"the last {steps}"


def _averaged_steps(run: LiveRun) -> str:
    estimate = run.estimate
    return f"steps {estimate.start + 1:,} to {estimate.start + estimate.steps:,}"


def _cycle_count(run: LiveRun, period: float) -> int:
    return round(run.estimate.steps / period)


def about_restarts(run: LiveRun) -> str:
    """Say that changes or culls have cut the averages short. The text is empty if none has.

    A change within the user's burn-in cuts nothing short, and neither does a change at step 0.
    """
    restarts = [
        change
        for change in run.changes
        if change.t > 0 and (change.parameter == CULL or change.parameter in MODEL_NAMES)
    ]
    if not restarts or restarts[-1].t <= (run.burn_in_end or 0):
        return ""
    has_culls = any(change.parameter == CULL for change in restarts)
    count = len({change.t for change in restarts})
    last_step = f"step {restarts[-1].t:,}"
    when = f"at {last_step}" if count == 1 else f"{count:,} times, the last at {last_step}"
    if run.estimate.steps:
        outcome = f"So they cover only {_averaged_steps(run)}, and not the whole run."
    else:
        outcome = "So there are no averages yet."
    cause = "change or cull" if has_culls else "change"
    text = f"Each {cause} restarts the averages, which happened {when}. {outcome}"
    if has_culls or any(change.parameter in DRIVABLE for change in restarts):
        text += (
            " To average through such changes, give them to --drive, as a formula or a table. "
            "A drive restarts nothing."
        )
    return text


def _about_a_missing_period(run: LiveRun) -> str:
    """Say why the mean of a run in a changing environment has no error bar, and how to get one."""
    if run.period or not run.estimate.steps or not implications(run.parameters).is_driven:
        return ""
    return (
        "The environment changes with time, so this mean is not a natural size, and gets no error bar. If "
        "that change repeats, give --period STEPS, to average over whole cycles and measure how N responds."
    )


def drive_numbers(run: LiveRun) -> dict[str, Any]:
    """The keys that `run --json` gains if the run has a drive or a period."""
    p = run.parameters
    numbers: dict[str, Any] = {"drive": p.drive} if p.drive else {}
    if period := run.period:
        estimate = run.estimate
        numbers |= {"period": period, "cycles": _cycle_count(run, period)}
        numbers |= {name: getattr(estimate, name) for name in _RESPONSE_IN_JSON}
        numbers["lags"] = {lag.name: lag.steps for lag in lag_behind_drive(p, period, estimate)}
    return numbers


def _about_the_theory(run: LiveRun) -> str:
    """The theory's natural size for a run that is at this N, and how the mean of N compares.

    The text is empty if the theory has no size.
    """
    p = run.parameters
    theory = predict(p, n0=run.n)
    size = theory.n_nat
    if not size:
        return ""
    if size < p.K:
        return "The theory's natural size is under K, where the theory does not hold."
    sentences = [f"The theory's natural size is {wording.size(size)}."]
    estimate = run.estimate
    comparison = comparison_at(p, estimate.n_mean, estimate.n_se, size)
    if estimate.settled and comparison:
        sentences.append(about_one_gap(comparison))
    else:
        sentences.append("The run has no steady mean to compare with that.")
    # Under the built-in rules, the comparison has already allowed for a small N.
    if theory.note and not implications(p).has_built_in_theory:
        sentences.append(theory.note)
    return " ".join(sentences)


def _lineage_lines(run: LiveRun) -> list[str]:
    lineage = run.lineage
    if not lineage:
        return []
    facts = lineage_facts(lineage)
    del facts[_MEAN_LIFETIME]  # It leaves out the burn-in, so it is listed with the averages.
    return [
        f"Lineage of the species that were alive at t = {lineage.start:,} (the founders):",
        *labelled(facts),
    ]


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
    return f"{wording.steps(steps_ago)} ago" if steps_ago else "lives now"


def repeat_flags(run: LiveRun, table_folder: Path | None = None) -> str:
    """The flags that start the same run again from step 0.

    `table_folder` holds the tables of the run's drive. Without it, copies are kept in the state folder.
    """
    first = run.first_parameters
    if first.drive.tables and not table_folder:
        table_folder = keep_tables(first.drive)
    return wording.flags_to_repeat(first, run.n0, run.seed, table_folder or Path())


def repeat_command(run: LiveRun, table_folder: Path | None) -> str:
    """The `tui-evo run` command that starts the same run again from step 0."""
    period = f" --period {run.period!r}".removesuffix(".0") if run.period else ""
    return f"tui-evo run {repeat_flags(run, table_folder)}{period}"


def replay_command(run: LiveRun, changes: Path) -> str:
    """The command that repeats the whole run, with the changes that are listed in the file `changes`."""
    lengths = f"--steps {run.t}"
    burn_in = run.burn_in_end
    if burn_in and burn_in < run.t:
        lengths += f" --burn-in {burn_in}"
    return f"{repeat_command(run, changes.parent)} {lengths} --changes {wording.quoted(changes)}"
