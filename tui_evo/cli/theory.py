"""`tui-evo theory`."""

import json
from dataclasses import replace
from typing import Any

import click

from evo_core import Parameters
from evo_core.model import MODEL_NAMES, implications, published_at
from tui_evo import wording
from tui_evo.cli import options
from tui_evo.terminal import output


@click.command()
@options.model_options(*MODEL_NAMES)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@options.ascii_option
def theory(as_json: bool, **flags: Any) -> None:
    """Predict the natural size, without simulating."""
    p = Parameters(**options.given(flags))
    from evo_core.model.theory import noise_free_wall, predict, scaled_size, tipping_size

    found = predict(p)
    for caveat in wording.caveats(replace(p, engine="dense")):
        output.say(caveat)
    if found.fate == "unknown":
        (output.say if as_json else output.result)(f"{wording.NO_THEORY} Measure with `tui-evo balance`.")
    if as_json:
        output.result(
            json.dumps({name: getattr(found, name) for name in ("n_nat", "k_s", "wall", "stiffness", "n_sd")})
        )
    if as_json or found.fate == "unknown":
        return
    size = wording.predicted(found.n_nat, p.K) if found.n_nat else f"none: {wording.NO_SIZE[found.fate]}"
    rows = {"natural size N_nat": size}
    if (tipping := tipping_size(p) or 0) > p.K:
        rows["collapses from under"] = wording.size(tipping)
    if found.wall is not None:
        rows |= {
            "speciations per step, k_S": wording.rate(found.k_s),
            "extinctions per step, k_E": wording.rate(found.k_e),
            "wall c": f"{found.wall:.4f}",
        }
    if found.relaxation and (found.n_nat or 0) >= p.K and found.wall is not None:
        rows |= {
            "stiffness s": f"{found.stiffness:.3g}",
            "standard deviation of N": wording.size(found.n_sd),
            "turnover time N_nat/k_S": f"{wording.short(found.relaxation)} steps",
            "relaxation time N_nat/(s k_S)": f"{wording.short(found.relaxation_time or 0)} steps",
            "N δg²/δs": f"{scaled_size(found.n_nat, p):.3g}",
            "the paper's regime": "noise dominates (c < 0): N_nat goes as (δs/δg)²/K"
            if found.wall < 0
            else "weak noise (c > 0): N_nat goes as δs/δg²",
        }
    if implications(p).has_theory:
        rows["the paper's noise-free wall"] = f"{noise_free_wall(p.K):.4f}"
    if paper := published_at(p):
        rows["the paper's simulation"] = f"{paper.n_nat:,} (s.d. {paper.n_sd})"
    output.result(f"Large-N theory at {wording.model(p)}")
    for label, text in rows.items():
        output.result(f"  {output.printable(label):<31}{text}")
    if found.n_nat and not found.reliable:
        output.result(f"{wording.ROUGH}: runs sit a few K above it.")
