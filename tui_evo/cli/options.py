"""The flags that commands share, and the run that they describe."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.shell_completion import CompletionItem

from evo_core import InputError, Parameters
from evo_core.model import (
    CHOICES,
    DECLARATIONS,
    DEFAULT_N0,
    FORMULA_NAMES,
    MAIN_NAMES,
    MAX_STEPS,
    NATURAL,
    PARAMETER_NAMES,
    PRECISION,
    Plan,
    Whole,
    check_start,
    checked,
    refusal,
)
from tui_evo import wording
from tui_evo.terminal import output

if TYPE_CHECKING:
    from evo_core.live import LiveRun, Snapshot

F = TypeVar("F", bound=Callable[..., Any])

MODEL_FLAGS = tuple(dict.fromkeys([*MAIN_NAMES, "n0", "seed", *PARAMETER_NAMES]))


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
    return Checked(lambda text: Whole(low, high).read(flag, text), "N")


def path(flag: str, kind: str) -> Checked:
    def read(text: str) -> Path:
        if not text:
            raise refusal(flag, "a path", text)
        return Path(os.path.expanduser(text))

    return Checked(read, kind)


def model_options(*names: str, lists: tuple[str, ...] = ()) -> Callable[[F], F]:
    """Flags for `names`, which default to None. Those in `lists` are passed on as typed, each time."""

    def option(name: str) -> Callable[[F], F]:
        default = DECLARATIONS[name].default
        read = str if name in lists else partial(checked, name)
        kind = Checked(read, _shape(name, is_list=name in lists), lambda: CHOICES.get(name, ()))
        text = DECLARATIONS[name].help + ("" if default in (None, "") else f"  [default: {default}]")
        return click.option(wording.flag(name), name, type=kind, help=text, multiple=name in lists)

    def decorate(command: F) -> F:
        for name in reversed(names or MODEL_FLAGS):
            command = option(name)(command)
        return command

    return decorate


def _shape(name: str, *, is_list: bool) -> str:
    if name in CHOICES:
        return "|".join(CHOICES[name])
    if name in FORMULA_NAMES:
        return "F"
    return "LIST" if is_list else "X" if isinstance(DECLARATIONS[name].default, float) else "N"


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


figure_option = click.option(
    "--figure", type=path("--figure", "PATH"), help="Also draw the charts into this PNG, SVG or PDF file."
)


def check_burn_in(burn_in: int | None, steps: int | None) -> None:
    if burn_in and steps is not None and burn_in >= steps:
        raise refusal("--burn-in", f"less than --steps ({steps:,})", burn_in)


def given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None and value != ()}


def starter(model: dict[str, Any]) -> "Callable[[], LiveRun]":
    """Check a new run's flags now, and return the slow part of starting it."""
    check_start(
        model.get("n0", DEFAULT_N0),
        Parameters(**{name: model[name] for name in model.keys() & set(PARAMETER_NAMES)}),
    )

    def start() -> "LiveRun":
        from evo_core.live import LiveRun

        return LiveRun(**model)

    if model.get("n0") == NATURAL:  # It may be refused, which should come before a screen opens.
        return start().copy
    return start


def resumed(folder: Path, model: dict[str, Any]) -> "Snapshot":
    """The run in a snapshot, with the model's flags as a recorded change."""
    from tui_evo.session.saving.resuming import open_latest

    snapshot = open_latest(folder)
    for name in ("n0", "seed"):
        if model.get(name, saved := getattr(snapshot.run, name)) != saved:
            raise InputError(
                f"--{name} cannot change on a resume: it is {saved} in the snapshot, not {model[name]}"
            )
    snapshot.run.change(**{name: model[name] for name in model.keys() & set(PARAMETER_NAMES)})
    return snapshot


changes_option = click.option(
    "--changes",
    type=path("--changes", "PATH"),
    help="A table t,parameter,new of changes to make after those steps.",
)
precision_option = click.option(
    "--precision",
    type=Checked(lambda text: PRECISION.read("--precision", text), "SHARE"),
    help="Go on until the error is this share of the mean, such as 1%. --steps is then a cap.",
)


def plan_in(file: Path | None, say: Callable[[str], object] = output.say) -> Plan:
    if not file:
        return Plan()
    from evo_core.storage.user_tables import read_changes

    plan, remarks = read_changes(file)
    for remark in remarks:
        say(remark)
    return plan


def scheduled(run: "LiveRun", file: Path | None, plan: Plan) -> "LiveRun":
    """Without a `file`, a resumed run keeps the changes that it had still to come."""
    try:
        return run.follow(plan) if file else run
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
