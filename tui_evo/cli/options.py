"""The flags that commands share, and the run that they describe."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.shell_completion import CompletionItem

from evo_core import InputError, Parameters
from evo_core.parameters import CHOICES, DEFAULT_N0, MAX_STEPS, NAMES, check_start, checked, refusal, whole
from tui_evo import output, wording

if TYPE_CHECKING:
    from evo_core import Simulation
    from evo_core.state import Record

F = TypeVar("F", bound=Callable[..., Any])

_HELP = {
    "K": "Species redrawn in a step: the lowest and K - 1 others.",
    "ds": "The lowest species splits if its barriers are closer than this.",
    "dg": "Width of the kick that each barrier gets in a step.",
    "n0": "Species at the start.",
    "seed": "Seed; one is drawn if none is given.",
    "order": "Whether noise comes before the redraw, as written, or after it.",
    "threshold": "A picked species dies if its f1 is above this.",
    "threshold_jitter": "Redraw the threshold in each step, uniform of this width.",
    "noise": "Shape of the kicks; all have the same variance.",
    "ds_draw": "Redraw ds in each step from this law, with mean ds.",
    "engine": "How to compute; auto takes the faster of dense and tiered.",
    "max_species": "Stop when N reaches this.",
}
MODEL_FLAGS = tuple(_HELP)


class Checked(click.ParamType):  # type: ignore[type-arg]
    """A flag whose value one of our own checks reads, so that its error is the same everywhere."""

    def __init__(self, read: Callable[[str], Any], name: str, choices: Callable[[], Any] = tuple) -> None:
        self._read, self.name, self._choices = read, name, choices

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._read(value)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        if self.name in ("DIR", "PATH"):
            return [CompletionItem(incomplete, type="dir" if self.name == "DIR" else "file")]
        return [CompletionItem(choice) for choice in self._choices() if choice.startswith(incomplete)]


def count(flag: str, low: int, high: int = MAX_STEPS) -> Checked:
    return Checked(lambda text: whole(flag, text, low, high), "N")


def path(flag: str, kind: str) -> Checked:
    def read(text: str) -> Path:
        if not text:
            raise refusal(flag, "a path", text)
        return Path(os.path.expanduser(text))

    return Checked(read, kind)


def model_options(*names: str, lists: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Flags for `names`, which default to None. Those in `lists` are passed on as typed."""

    def option(name: str) -> Callable[[F], F]:
        default = (vars(Parameters()) | {"n0": DEFAULT_N0}).get(name)
        shape = "|".join(
            CHOICES.get(name, ["LIST" if name in lists else "X" if isinstance(default, float) else "N"])
        )
        kind = Checked(
            str if name in lists else lambda text: checked(name, text), shape, lambda: CHOICES.get(name, ())
        )
        text = _HELP[name] + ("" if default is None else f"  [default: {default}]")
        return click.option(wording.flag(name), name, type=kind, help=text)

    def decorate(command: F) -> F:
        for name in reversed(names or MODEL_FLAGS):
            command = option(name)(command)
        return command

    return decorate


def _use_ascii(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        output.prepare(ascii_only=True)


ascii_option = click.option(
    "--ascii",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_use_ascii,
    help="Use no braille, box or Greek characters.",
)


jobs_option = click.option(
    "--jobs", type=count("--jobs", 1, 4096), help="Runs at a time.  [default: the cores allowed]"
)


def check_burn_in(burn_in: int | None, steps: int | None) -> None:
    if burn_in and steps is not None and burn_in >= steps:
        raise refusal("--burn-in", f"less than --steps ({steps:,})", burn_in)


def given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def starter(model: dict[str, Any]) -> "Callable[[], Simulation]":
    """Check a new run's flags now, and return the slow part of starting it."""
    check_start(
        model.get("n0", DEFAULT_N0), Parameters(**{name: model[name] for name in model.keys() & set(NAMES)})
    )

    def start() -> "Simulation":
        from evo_core import Simulation

        return Simulation(**model)

    return start


def resumed(folder: Path, model: dict[str, Any]) -> "tuple[Simulation, Record]":
    """The run in a snapshot, with the model's flags as a recorded change, and the snapshot's record."""
    from evo_core import Simulation, snapshot
    from evo_core.simulation import wrap

    state, record = snapshot.read(folder)
    run = wrap(Simulation, state)
    for name in ("n0", "seed"):
        if model.get(name, saved := getattr(run, name)) != saved:
            raise InputError(
                f"--{name} cannot change on a resume: it is {saved} in the snapshot, not {model[name]}"
            )
    return run.change(**{name: model[name] for name in model.keys() & set(NAMES)}), record
