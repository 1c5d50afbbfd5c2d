"""`tui-evo theory`, which prints what the theory for large N predicts at one setting."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from evo_core import Parameters
from evo_core.model import MODEL_NAMES, Fate, implications, published_at
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

_JSON_KEYS = ("n_nat", "k_s", "wall", "stiffness", "n_sd")
"""The attributes of a `Prediction` that --json prints."""
_LABEL_WIDTH = 31
"""The width of the table's first column, which leaves two spaces after the longest label."""


@click.command()
@options.model_options(*MODEL_NAMES)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.ascii_option
def theory(as_json: bool, **model_flags: Any) -> None:
    """Predict the natural size, without simulating."""
    p = Parameters(**options.given(model_flags))
    from evo_core.model.theory import predict

    prediction = predict(p)
    # The theory runs no engine. Naming one leaves out the caveats on which engine would be chosen.
    for caveat in wording.caveats(replace(p, engine="dense")):
        output.print_message(caveat)
    has_theory = prediction.fate != Fate.UNKNOWN
    if not has_theory:
        tell = output.print_message if as_json else output.print_result
        tell(f"{wording.NO_THEORY} Measure with `tui-evo balance`.")
    if as_json:
        output.print_result(json.dumps({key: getattr(prediction, key) for key in _JSON_KEYS}))
    elif has_theory:
        _print_table(p, prediction)


def _print_table(p: Parameters, prediction: "Prediction") -> None:
    """Print the prediction as a table, with a label and a value in each row."""
    rows = _size_rows(p, prediction) | _steady_state_rows(p, prediction) | _paper_rows(p)
    output.print_result(f"Large-N theory at {wording.model(p)}")
    for label, text in rows.items():
        output.print_result(f"  {output.printable(label):<{_LABEL_WIDTH}}{text}")
    if prediction.n_nat and not prediction.reliable:
        output.print_result(f"{wording.THEORY_IS_ROUGH}: runs sit a few K above it.")


def _size_rows(p: Parameters, prediction: "Prediction") -> dict[str, str]:
    """The natural size, or the fate if there is no such size; and the tipping size, if that is over K."""
    from evo_core.model.theory import tipping_size

    if prediction.n_nat:
        size = wording.predicted_size(prediction.n_nat, p.K)
    else:
        size = f"none: {Fate(prediction.fate).in_words}"
    rows = {"natural size N_nat": size}
    tipping = tipping_size(p)
    if tipping and tipping > p.K:
        rows["collapses from under"] = wording.size(tipping)
    return rows


def _steady_state_rows(p: Parameters, prediction: "Prediction") -> dict[str, str]:
    """The rates and the critical barrier; and how N behaves about its natural size, if that is K or more."""
    from evo_core.model.theory import scaled_size

    critical_barrier = prediction.wall
    if critical_barrier is None:
        return {}
    rows = {
        "speciations per step, k_S": wording.rate(prediction.k_s),
        "extinctions per step, k_E": wording.rate(prediction.k_e),
        "wall c": f"{critical_barrier:.4f}",
    }
    turnover_time = prediction.relaxation
    if not turnover_time or (prediction.n_nat or 0) < p.K:
        return rows
    if critical_barrier < 0:
        regime = "noise dominates (c < 0): N_nat goes as (δs/δg)²/K"
    else:
        regime = "weak noise (c > 0): N_nat goes as δs/δg²"
    return rows | {
        "stiffness s": f"{prediction.stiffness:.3g}",
        "standard deviation of N": wording.size(prediction.n_sd),
        "turnover time N_nat/k_S": f"{wording.short(turnover_time)} steps",
        "relaxation time N_nat/(s k_S)": f"{wording.short(prediction.relaxation_time or 0)} steps",
        "N δg²/δs": f"{scaled_size(prediction.n_nat, p):.3g}",
        "the paper's regime": regime,
    }


def _paper_rows(p: Parameters) -> dict[str, str]:
    """What the paper gives for this setting, to compare the prediction with."""
    from evo_core.model.theory import noise_free_wall

    rows = {}
    if implications(p).has_theory:
        rows["the paper's noise-free wall"] = f"{noise_free_wall(p.K):.4f}"
    if paper := published_at(p):
        rows["the paper's simulation"] = f"{paper.n_nat:,} (s.d. {paper.n_sd})"
    return rows
