"""The response to a periodic environment, in words: N's amplitude and peak, and its lag behind the drive."""

from evo_core import Parameters
from evo_core.measures.averages.lag import (
    Estimate,
    Fit,
    Lag,
    lag_behind_drive,
    mean_has_collapsed,
    rules_that_do_not_repeat,
)
from evo_core.model import CULL, implications
from tui_evo import wording
from tui_evo.reports.prose import labelled, paragraph


def response_lines(p: Parameters, period: float | None, estimate: Estimate) -> list[str]:
    """What a run under `p` shows of N's cycle, with any warnings. It is empty without a period."""
    if period is None:
        return []
    sentences = [_why_no_peak(p, period, estimate), *lag_sentences(p, period, estimate)]
    return [*_facts(period, estimate), *(line for text in sentences for line in paragraph(text))]


def _facts(period: float, estimate: Estimate) -> list[str]:
    if estimate.amplitude is None:
        return []
    amplitude = wording.with_error(estimate.amplitude, estimate.amplitude_se)
    facts = {"amplitude of N": f"{amplitude} (that of the sine wave which best fits N)"}
    if estimate.peak is not None:
        facts["N peaks at step"] = (
            f"{wording.with_error(estimate.peak, estimate.peak_se)} of each cycle, counting from t = 0"
        )
    return [f"N's swing at the period, over {_cycles(period, estimate)}:", *labelled(facts)]


def _cycles(period: float, estimate: Estimate) -> str:
    return f"{wording.counted(round(estimate.steps / period), 'whole cycle')} of {period:,.10g} steps"


def _why_no_peak(p: Parameters, period: float, estimate: Estimate) -> str:
    """Say why the amplitude or the peak is missing. The text is empty if neither is."""
    if estimate.peak is not None:
        return ""
    if estimate.amplitude is not None:
        return "The amplitude is too small to tell from chance, so N has no peak to report."
    if not estimate.steps:
        return f"There are no averages yet, because no whole cycle of {period:,.10g} steps has been measured."
    covered = f"The averages cover {_cycles(period, estimate)}."
    if mean_has_collapsed(estimate, p):
        return f"{covered} N has collapsed, so it has no response."
    if estimate.settled:
        return f"{covered} The cycles differ too slowly to give the amplitude an error."
    return (
        f"{covered} That does not show that N has settled into a cycle, so there is no error, "
        "amplitude or peak. If N does settle, a longer run will give them."
    )


def lag_sentences(p: Parameters, period: float, estimate: Estimate) -> list[str]:
    """How far N's peak lies behind each driven parameter, and a warning for any that does not repeat."""
    lags = lag_behind_drive(p, period, estimate)
    sentences = [_about_one_lag(lag, period, estimate) for lag in lags]
    if sum(lag.steps is not None for lag in lags) > 1:
        sentences.append("N responds to all of these together, so no lag here is that of one cause alone.")
    rules = implications(p)
    unsuited_rules = rules_that_do_not_repeat(p, period, estimate)
    sentences += [_does_not_repeat(f"the rule {wording.flag(rule)}", period) for rule in unsuited_rules]
    if "t" in rules.formula_variables and not unsuited_rules and estimate.peak is not None:
        sentences.append(
            "A rule that names t has no one value for N to lag behind, so compare the peak with your formula."
        )
    if not rules.is_driven:
        sentences.append("Nothing in this setting depends on t, so any amplitude is chance.")
    return [sentence for sentence in sentences if sentence]


def _does_not_repeat(subject: str, period: float) -> str:
    return (
        f"Warning: {subject} does not repeat every {period:,.10g} steps, so the averages do not cover "
        "whole cycles of it. Check the period."
    )


def _about_one_lag(lag: Lag, period: float, estimate: Estimate) -> str:
    subject = "the pattern of culls" if lag.name == CULL else wording.LABELS[lag.name]
    if lag.name == "threshold":
        subject = "the threshold"
    match lag.fit:
        case Fit.DOES_NOT_REPEAT:
            return _does_not_repeat(subject, period)
        case Fit.CONSTANT:
            return (
                "No cull came in these cycles."
                if lag.name == CULL
                else f"In these cycles, {subject} is constant, or has only very short pulses."
            )
        case Fit.NO_WAVE:
            return (
                f"Warning: {subject} has almost no part at a period of {period:,.10g} steps. "
                "Its own period may be a half or a third of that, or less."
            )
    if lag.steps is None:
        return ""
    steps = wording.with_error(abs(lag.steps), estimate.peak_se)
    how_long = f"{steps} steps ({abs(lag.steps) / period:.2f} of a cycle)"
    opening = "N lags behind the drive: it peaks" if lag.favours_n and lag.steps >= 0 else "N peaks"
    side = "after" if lag.steps >= 0 else "before"
    sentence = f"{opening} {how_long} {side} {_moment(lag, subject)}."
    step = f"step {round(lag.drive_step) % period:,.0f} of each cycle"
    if lag.favours_n:
        return f"{sentence} That moment, at {step}, is the one that most favours a large N."
    return f"{sentence} That moment is {step}."


def _moment(lag: Lag, subject: str) -> str:
    """The moment from which a lag is counted, as words that can follow "after"."""
    if lag.name == CULL:
        return "the cull" if lag.is_sine else "the middle of the culls"
    extreme = "lowest" if lag.is_from_trough else "highest"
    wave = subject if lag.is_sine else f"the sine wave that best fits {subject}"
    return f"{wave} is at its {extreme}"
