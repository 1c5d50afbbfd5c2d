"""How numbers, parameters and commands are written, the same in the app and on the command line."""

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evo_core import InputError, Parameters
from evo_core.model import (
    CONSTANTS,
    CULL,
    DECLARATIONS,
    FORMULA_NAMES,
    MAIN_NAMES,
    MODEL_NAMES,
    Drive,
    caveats_of,
    checked,
)

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

LABELS = {name: declared.label for name, declared in DECLARATIONS.items()} | {CULL: CULL}
"""What the screen calls each thing that can be changed, such as "δg" for `dg`."""
_PREDICTED_COLUMNS = ("fate", "n_nat", "tipping", "stiffness")
THEORY_PARAMETERS = tuple(name for name in MODEL_NAMES if name != "drive")
"""The parameters that the theory takes. A drive has no steady state to predict."""
THEORY_COLUMNS = (*THEORY_PARAMETERS, *_PREDICTED_COLUMNS)
"""The header of `theory --csv`, and of the map that the app exports."""

_SUFFIXES = {"T": 1e12, "G": 1e9, "M": 1e6, "k": 1e3}
_TOO_LARGE_FOR_A_SUFFIX = 1e15
_SECONDS_IN = {"days": 86400, "h": 3600, "min": 60}
_LEAST_ERROR_OF_A_POWER = 0.01
"""An exponent is shown to two places, and a smaller error than this would read as no error at all."""


# Numbers. Adding 0.0 to a number turns −0 into 0.


def short(number: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, in few characters: 50k, 1.25M, 0.008."""
    rounded = float(f"{number:.{digits}g}")
    if abs(rounded) >= _TOO_LARGE_FOR_A_SUFFIX:
        return f"{rounded:.{digits}g}"
    for suffix, unit in _SUFFIXES.items():
        if abs(rounded) >= unit:
            return f"{rounded / unit:.12g}{suffix}"
    return f"{rounded + 0.0:.12g}"


def size(n: float | None) -> str:
    """Write a number of species that need not be whole: 12.3, 11,655, 2.5e+09, or a dash for None."""
    if n is None:
        return "-"
    return f"{n:,.0f}" if 100 <= n < 1e9 else f"{n:.3g}"


def predicted_size(n_nat: float | None, K: int) -> str:
    """Write the theory's natural size. A size under K means nothing, as every step involves K species."""
    return "under K" if n_nat is not None and n_nat < K else size(n_nat)


def usual_sizes(n_nat: float, K: int) -> tuple[float, float]:
    """The range in which the mean N of a long run lies, if the theory's natural size is `n_nat`."""
    from evo_core.model.theory import SURPLUS_PER_K, SURPLUS_SHARE  # The theory is slow to import.

    return n_nat, n_nat * (1 + SURPLUS_SHARE) + SURPLUS_PER_K * K


def highest_expected_mean(theory: float, K: int) -> float:
    """The highest that the true mean of N is known to lie, where the theory's natural size is `theory`.

    The usual range is no strict bound: a run in benchmarks/long_runs.csv passes it by 0.3 K. So K is added.
    """
    _, most = usual_sizes(theory, K)
    return most + K


def with_error(mean: float | None, error: float | None) -> str:
    """Write a mean with its error, as in 749.3 ± 2.1. The error gets two digits, and the mean matches it."""
    if mean is None or not error:
        return size(mean)
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{mean:,.{places}f} ± {error:,.{places}f}".replace("-", "−")


def power(exponent: float, error: float) -> str:
    """Write the exponent of a power law with its error, as in −2.00 ± 0.02."""
    rounded = round(exponent, ndigits=2) + 0.0
    return f"{rounded:.2f} ± {max(error, _LEAST_ERROR_OF_A_POWER):.2f}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 step" or "2,000 steps"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def steps(count: float, digits: int = 3) -> str:
    """Write a number of steps in few characters, as in "1 step" or "50k steps"."""
    number = short(count, digits)
    return f"{number} {'step' if number == '1' else 'steps'}"


def rate(per_step: float | None) -> str:
    """Write a rate of events to three digits, or a dash for None."""
    return "-" if per_step is None else f"{per_step:.3g}"


def percent(share: float) -> str:
    """Write a share of 1 as a percentage, to two digits: 0.53%, 12%, 100%."""
    return f"{100 * share:.2g}%".replace("1e+02", "100")


def age(seconds: float) -> str:
    """Write a length of time in the largest unit of which it has at least two: 90 s, 5 min, 3 days."""
    for unit, length in _SECONDS_IN.items():
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


# Parameters.


def value(item: object) -> str:
    """Write the value of a parameter. An empty formula stands for the built-in rule."""
    if isinstance(item, Drive):
        return ", ".join(drive_phrases(item)) or "none"
    if item == "":
        return "built-in"
    if isinstance(item, float):
        return f"{item:.4g}"
    if isinstance(item, int):
        return f"{item:,}"
    return str(item)


def change(name: str, new: object) -> str:
    """Write a parameter's new value, or a cull, as a chart's mark has it: "δg 0.04", "cull 50%"."""
    if name == CULL and isinstance(new, float):
        return f"cull {100 * new:.3g}%"
    if name == "drive":
        return _drive_in_words(new)
    label = LABELS[name]
    if name in FORMULA_NAMES and not new:
        return f"{label} by the built-in rule"
    if name in FORMULA_NAMES:
        return f"{label} never" if new == "false" else f"{label} if {new}"
    if name in CONSTANTS:
        return f"{label} = {value(new)}"
    return f"{label} {value(new)}"


def drive_phrases(drive: Drive) -> list[str]:
    """A phrase for each formula and table of a drive, such as "δg and culls follow a table of 5 rows"."""
    phrases = [f"{LABELS[name]} follows {formula.text}" for name, formula in drive.formulas.items()]
    for table in drive.tables:
        labels = ["culls" if name == CULL else LABELS[name] for name in table.columns]
        verb = "follow" if len(labels) > 1 or CULL in table.columns else "follows"
        phrases.append(f"{_listed(labels)} {verb} a table of {counted(table.row_count, 'row')}")
    return phrases


def _drive_in_words(given: object) -> str:
    """Describe a drive, or its text. The text stays as it is if it names a table that is not at hand."""
    try:
        return ", ".join(drive_phrases(checked("drive", given))) or "no drive"
    except InputError:
        return f"drive {given}"


def _listed(words: list[str]) -> str:
    """Join words as a sentence does, as in "δs, δg and culls"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def differences(old: Parameters, new: Parameters) -> dict[str, Any]:
    """The parameters in which `new` differs from `old`, with their new values."""
    return {name: new_value for name, new_value in vars(new).items() if new_value != getattr(old, name)}


def non_default_parameters(p: Parameters) -> dict[str, Any]:
    """The parameters other than K, δs and δg that are not at their defaults, with their values."""
    return {
        name: present_value
        for name, present_value in vars(p).items()
        if name not in MAIN_NAMES and present_value != DECLARATIONS[name].default
    }


def variants(p: Parameters) -> list[str]:
    """A phrase for each way in which the model differs from the paper's rules, such as "noise gaussian"."""
    return [
        change(name, present_value)
        for name, present_value in non_default_parameters(p).items()
        if name in MODEL_NAMES
    ]


def model(p: Parameters) -> str:
    """Describe a setting in one line: K, δs and δg, and then any variants and drive.

    δs or δg is left out if a drive sets it without using its value, as a table does.
    """
    main = {"K": str(p.K), "ds": value(p.ds), "dg": value(p.dg)}
    replaced = set(p.drive.names) - p.drive.used_names
    phrases = [f"{LABELS[name]} = {text}" for name, text in main.items() if name not in replaced]
    return ", ".join([*phrases, *variants(p)])


def theory_row(p: Parameters, prediction: "Prediction") -> dict[str, Any]:
    """A setting and what the theory predicts for it, as a row of a CSV file with `THEORY_COLUMNS`."""
    parameters = {name: getattr(p, name) for name in THEORY_PARAMETERS}
    return parameters | {name: getattr(prediction, name) for name in _PREDICTED_COLUMNS}


def caveats(*settings: Parameters) -> list[str]:
    """A sentence for each thing that a user might not expect of these settings, such as an unused flag."""
    return [f"{caveat}." for caveat in caveats_of(settings, flag)]


# Commands.


def flag(name: str) -> str:
    """The flag that sets a parameter, such as -K or --ds-draw."""
    dashes = "-" if len(name) == 1 else "--"
    return dashes + name.replace("_", "-")


def flags_to_repeat(p: Parameters, n0: int, seed: int, table_folder: Path = Path()) -> str:
    """The flags that start a run again, with every digit, and quoted for a shell.

    `table_folder` must hold any tables of the drive, each under its own name.
    """
    values = {"K": p.K, "ds": p.ds, "dg": p.dg, **non_default_parameters(p)}
    flags: list[tuple[str, object]] = [(name, given) for name, given in values.items() if name != "drive"]
    flags += [("drive", f"{name} = {formula.text}") for name, formula in p.drive.formulas.items()]
    flags += [("drive", table_folder / table.name) for table in p.drive.tables]
    flags += [("n0", n0), ("seed", seed)]
    return " ".join(f"{flag(name)} {shlex.quote(str(given))}" for name, given in flags)


def quoted(path: Path) -> str:
    """Write a path so that it can be pasted into a shell."""
    return shlex.quote(str(path))


# Messages.


def cause(error: BaseException) -> str:
    """Say what went wrong, as a clause with no error number in it, such as "No space left on device"."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error)


def one_line(text: str) -> str:
    """Spell out the control characters in `text`, so that a file's name cannot drive the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter).strip("'") for letter in text)


def sentence(clause: str) -> str:
    """Give a clause a capital letter and a full stop."""
    return f"{clause[0].upper()}{clause[1:]}."
