"""The flags that several commands share, and the kinds of value that flags take.

A flag that the user leaves out is None, and not its default. A command can then tell what the user asked for,
which matters when a snapshot or config.toml has a value of its own.
"""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from evo_core.model import (
    CHOICES,
    DECLARATIONS,
    FORMULA_NAMES,
    MAIN_NAMES,
    MAX_STEPS,
    MODEL_NAMES,
    PARAMETER_NAMES,
    PERIOD,
    PRECISION,
    Drive,
    Whole,
    checked,
    refusal,
)
from tui_evo import wording
from tui_evo.terminal import output

CommandFunction = TypeVar("CommandFunction", bound=Callable[..., Any])

MODEL_FLAGS = tuple(dict.fromkeys([*MAIN_NAMES, "n0", "seed", *PARAMETER_NAMES]))
"""The names of the flags that describe a run, in the order in which --help lists them."""
_MAX_JOBS = 4096
"""This is more threads than any machine has cores, so a larger --jobs is a slip of the finger."""
_NONE = "none"
"""The value of --drive or --period that takes a resumed run's drive or period away."""


# The kinds of value.


class CheckedValue(click.ParamType):  # type: ignore[type-arg]
    """A kind of value that one of our own checks reads, so that its error is the same as everywhere else.

    `read` turns the typed text into the value, or raises InputError. `metavar` stands for the value in
    --help. Tab completes a "DIR" or a "PATH" from the disk, and any other value from `choices`.
    """

    def __init__(
        self, read: Callable[[str], Any], metavar: str, choices: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self.name = metavar
        self._read = read
        self._choices = choices

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._read(value)

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        if self.name == "DIR" or self.name.endswith("PATH"):
            return [CompletionItem(incomplete, type="dir" if self.name == "DIR" else "file")]
        return [CompletionItem(choice) for choice in self._choices() if choice.startswith(incomplete)]


def whole_number(flag: str, *, low: int, high: int = MAX_STEPS) -> CheckedValue:
    """The kind of value for a flag that takes a count, which may be written as 1e6."""
    return CheckedValue(partial(Whole(low, high).read, flag), metavar="COUNT")


def path(flag: str, metavar: str) -> CheckedValue:
    """The kind of value for a flag that takes a folder ("DIR") or any path ("PATH"). It expands a ~."""

    def read(text: str) -> Path:
        if not text:
            raise refusal(flag, "a path", text)
        return Path(os.path.expanduser(text))

    return CheckedValue(read, metavar)


PRECISION_VALUE = CheckedValue(partial(PRECISION.read, "--precision"), metavar="SHARE")


# The model's flags.


def model_options(*names: str, lists: tuple[str, ...] = ()) -> Callable[[CommandFunction], CommandFunction]:
    """A decorator that gives a command a flag for each of `names`, or by default all of `MODEL_FLAGS`.

    A flag that is named in `lists` may be repeated, and the command gets a tuple of its unchecked texts.
    """

    def add_flags(command: CommandFunction) -> CommandFunction:
        for name in reversed(names or MODEL_FLAGS):  # The flag that is added last is listed first.
            command = _model_option(name, is_list=name in lists)(command)
        return command

    return add_flags


def _model_option(name: str, *, is_list: bool) -> Callable[[CommandFunction], CommandFunction]:
    """The decorator for one parameter's flag, made from the parameter's declaration."""
    if name == "drive":
        return _drive_option(is_list=is_list)
    declared = DECLARATIONS[name]
    help_text = declared.help
    if name in MAIN_NAMES:  # Their help opens with the nickname, which follows the symbol: "δg noise: ...".
        help_text = f"{declared.label} {help_text[0].lower()}{help_text[1:]}"
    if declared.default not in (None, ""):
        help_text += f"  [default: {declared.default}]"
    kind = CheckedValue(
        read=str if is_list else partial(checked, name),
        metavar=_metavar(name, is_list=is_list),
        choices=lambda: CHOICES.get(name, ()),
    )
    return click.option(wording.flag(name), name, type=kind, help=help_text, multiple=is_list)


def _drive_option(*, is_list: bool) -> Callable[[CommandFunction], CommandFunction]:
    """The decorator for --drive. Unless `is_list`, all the uses of the flag are joined into one `Drive`."""
    help_text = f"{DECLARATIONS['drive'].help} A table has the column t, and a column for each parameter. "
    help_text += "Repeat the flag to drive several parameters."
    if not is_list:
        help_text += f" With --resume, the word {_NONE} removes the drive."
    return click.option(
        "--drive",
        type=CheckedValue(str, metavar="FORMULA|PATH"),
        multiple=True,
        callback=None if is_list else _read_drive,
        help=help_text,
    )


def _read_drive(context: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> Drive | None:
    """Join every use of --drive, and print any remarks on how its tables were read."""
    if not texts or context.resilient_parsing:  # Completing a flag with Tab must read no file.
        return None
    from evo_core.storage.user_tables import drive_from

    drive, remarks = drive_from(texts)
    for remark in remarks:
        output.print_message(remark)
    return drive


def _is_none(text: str) -> bool:
    return text.strip().lower() in (_NONE, "")


def _metavar(name: str, *, is_list: bool) -> str:
    """What stands for a parameter's value in --help. It is never N, which is the number of species."""
    if name in CHOICES:
        return "|".join(CHOICES[name])
    if name in FORMULA_NAMES:
        return "FORMULA"
    if is_list:
        return "LIST"
    return "COUNT" if isinstance(DECLARATIONS[name].default, int) else "NUMBER"


# The other shared flags.


def _use_ascii(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        output.prepare(ascii_only=True)


ascii_option = click.option(
    "--ascii",
    is_flag=True,
    expose_value=False,
    is_eager=True,  # It takes effect first, so that the errors of other flags are in ASCII too.
    callback=_use_ascii,
    help="Use only ASCII: no braille, box or Greek characters.",
)
jobs_option = click.option(
    "--jobs",
    type=whole_number("--jobs", low=1, high=_MAX_JOBS),
    help="How many runs to compute at once.  [default: one for each core that this program may use]",
)
figure_option = click.option(
    "--figure",
    type=path("--figure", "PATH"),
    help="Also draw the charts in this PNG, SVG or PDF file. This needs the extra 'plot'.",
)
changes_option = click.option(
    "--changes",
    type=path("--changes", "PATH"),
    help="Change parameters during the run, as this CSV file says. Its columns are t, parameter and new, "
    "so the row 5000,dg,0.04 sets δg after step 5,000.",
)
precision_option = click.option(
    "--precision",
    type=PRECISION_VALUE,
    help="Run until the mean of N has a standard error of this share of itself, such as 1%. "
    "--steps is then only a limit.",
)


def _read_period(text: str) -> float:
    """The steps in a cycle, or False for no period, as `Simulation.record` takes them."""
    return False if _is_none(text) else PERIOD.read("--period", text)


period_option = click.option(
    "--period",
    type=CheckedValue(_read_period, metavar="STEPS"),
    help="The steps in one cycle of a drive that repeats. The averages then cover whole cycles, and the "
    f"summary says how far N swings, and when it peaks. With --resume, the word {_NONE} removes the period.",
)


# Reading the flags.


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that the user gave, without those that were left out."""
    return {name: value for name, value in flags.items() if value is not None and value != ()}


def axis_values(name: str, typed: Any, warn: Callable[[str], None]) -> list[Any]:
    """The values that one flag gives its axis of a grid.

    For a parameter of the model, `typed` holds the text of each use of the flag. For any other parameter,
    such as the engine, `typed` is the flag's one value.
    """
    from evo_core.experiments import values_of

    if name in FORMULA_NAMES:  # A formula can hold commas, so each use of its flag is one value.
        return list(dict.fromkeys(checked(name, text) for text in typed))
    texts = typed if name in MODEL_NAMES else [str(typed)]
    values = values_of(name, texts[-1], warn)
    if len(texts) > 1:
        flag = wording.flag(name)
        warn(f"Only the last {flag} counts. For all of them, write {flag} {','.join(texts)}")
    return values


def check_burn_in(burn_in: int | None, steps: int | None) -> None:
    """Raise InputError if the burn-in would leave no steps to average."""
    if burn_in and steps is not None and burn_in >= steps:
        raise refusal("--burn-in", f"less than --steps ({steps:,})", burn_in)
