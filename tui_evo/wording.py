"""How numbers, parameters and commands are written, the same in the app and on the command line."""

import math
import shlex
from pathlib import Path
from typing import Any

from evo_core import Parameters
from evo_core.model import CONSTANTS, CULL, DECLARATIONS, FORMULA_NAMES, MAIN_NAMES, MODEL_NAMES, caveats_of

LABELS = {name: declared.label for name, declared in DECLARATIONS.items()} | {CULL: CULL}
NO_SIZE = {"unbounded": "N grows without bound", "collapsing": "N collapses to K", "fixed": "N never changes"}
NO_THEORY = "The theory is of the paper's rules and their variants, and says nothing of these rules."
ROUGH = "N is too small against K for the theory to be accurate"


def value(item: object) -> str:
    if item == "":
        return "built-in"
    return f"{item:.4g}" if isinstance(item, float) else f"{item:,}" if isinstance(item, int) else str(item)


def short(number: float, digits: int = 3) -> str:
    """50k, 1.25M, 0.008."""
    number = float(f"{number:.{digits}g}")
    for size, suffix in ((1e15, None), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(number) >= size:
            return f"{number / size:.12g}{suffix}" if suffix else f"{number:.{digits}g}"
    return f"{number + 0.0:.12g}"


def size(n: float | None) -> str:
    if n is None:
        return "-"
    return f"{n:,.0f}" if 100 <= n < 1e9 else f"{n:.3g}"


def measured(mean: float | None, error: float | None) -> str:
    """749.3 ± 2.1: the error to two digits, and the mean to match."""
    if mean is None or not error:
        return size(mean)
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{mean:,.{places}f} ± {error:,.{places}f}".replace("-", "−")


def power(exponent: float, error: float) -> str:
    """−2.00 ± 0.02."""
    return f"{round(exponent, 2) + 0.0:.2f} ± {max(error, 0.01):.2f}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rate(per_step: float | None) -> str:
    return "-" if per_step is None else f"{per_step:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:.2g}%".replace("1e+02", "100")


def unusual(p: Parameters) -> dict[str, Any]:
    """The parameters other than K, δs and δg that are not at their defaults."""
    return {
        name: now
        for name, now in vars(p).items()
        if name not in MAIN_NAMES and now != DECLARATIONS[name].default
    }


def variants(p: Parameters) -> list[str]:
    """How the model differs from the rules as written."""
    differences = unusual(p).items()
    return [change(name, now) for name, now in differences if name in MODEL_NAMES]


def model(p: Parameters) -> str:
    return ", ".join([f"K = {p.K}", f"δs = {value(p.ds)}", f"δg = {value(p.dg)}", *variants(p)])


def caveats(*points: Parameters) -> list[str]:
    """What a user might not expect of these points."""
    return [f"{line}." for line in caveats_of(points, flag)]


def flag(name: str) -> str:
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")


def flags(p: Parameters, n0: int, seed: int) -> str:
    """The flags that start this run again, with every digit."""
    values = {"K": p.K, "ds": p.ds, "dg": p.dg, **unusual(p), "n0": n0, "seed": seed}
    return " ".join(f"{flag(name)} {shlex.quote(str(now))}" for name, now in values.items())


def quoted(path: Path) -> str:
    return shlex.quote(str(path))


def cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    return error.strerror if isinstance(error, OSError) and error.strerror else str(error)


def one_line(text: str) -> str:
    """`text` with control characters spelled out, so that a file's name cannot drive the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def age(seconds: float) -> str:
    for length, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def predicted(n_nat: float | None, K: int) -> str:
    """A size under K is no size: K species are redrawn in every step."""
    return "under K" if n_nat is not None and n_nat < K else size(n_nat)


def differences(old: Parameters, new: Parameters) -> dict[str, Any]:
    return {name: now for name, now in vars(new).items() if now != getattr(old, name)}


def change(name: str, new: object) -> str:
    """As a mark on a chart has it."""
    if name == CULL and isinstance(new, float):
        return f"cull {100 * new:.3g}%"
    if name in FORMULA_NAMES and new:
        return f"{LABELS[name]} {'never' if new == 'false' else f'if {new}'}"
    return f"{LABELS[name]}{' =' if name in CONSTANTS else ''} {value(new)}"


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."
