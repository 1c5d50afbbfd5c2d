"""The command that adds an extra, such as `plot`, to this copy of tui-evo, however the copy was installed.

An *extra* is a set of optional libraries. tui-evo is not on PyPI, where its name could be anybody's. So the
command never asks for tui-evo by name. It asks for the extra's libraries, or for the folder that this copy
was installed from.
"""

import re
import shlex
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

LIBRARIES = {
    "cluster": ["distributed>=2025.1,<2028"],
    "fit": ["scipy>=1.14,<2"],
    "plot": ["matplotlib>=3.9,<4"],
}
"""The libraries of each extra. A test keeps this table equal to the table in pyproject.toml."""


def how_to_install(extra: str) -> str:
    """A shell command that installs `extra`, which is "cluster", "fit" or "plot". It works in any folder."""
    environment = Path(sys.prefix)
    libraries = LIBRARIES[extra]
    if (environment / "pipx_metadata.json").is_file():
        # pipx asks which of its environments to add to. An environment has the name of its folder.
        return shlex.join(["pipx", "inject", environment.name, *libraries])
    if command := _uv_tool_command(environment / "uv-receipt.toml", extra):
        return shlex.join(command)
    if _was_made_by_uv(environment) and not find_spec("pip"):
        return shlex.join(["uv", "pip", "install", "--python", sys.executable, *libraries])
    return shlex.join([sys.executable, "-m", "pip", "install", *libraries])


def _was_made_by_uv(environment: Path) -> bool:
    """Whether uv made this virtual environment. uv leaves pip out of an environment, unless asked for it."""
    try:
        settings = (environment / "pyvenv.cfg").read_bytes()
    except OSError:
        return False
    return re.search(rb"^uv *=", settings, re.MULTILINE) is not None


def _uv_tool_command(receipt: Path, extra: str) -> list[str] | None:
    """The `uv tool install` command that uv recorded in the file `receipt`, with one more extra.

    That command removes whatever it is not asked for, so it must name the earlier extras too. The result is
    None if there is no receipt, or if the install cannot be repeated from a folder with nothing lost.
    """
    try:
        tool = tomllib.loads(receipt.read_text(encoding="utf-8"))["tool"]
        (requirement,) = tool["requirements"]  # This fails if the user added other packages with --with.
        folder = requirement.get("editable") or requirement["directory"]
        if not (Path(folder) / "pyproject.toml").is_file():
            return None
    except (OSError, ValueError, LookupError):
        return None
    extras = sorted({*requirement.get("extras", []), extra})
    command = ["uv", "tool", "install"]
    if "python" in tool:
        command += ["--python", tool["python"]]
    if "editable" in requirement:
        command.append("--editable")
    return [*command, f"{folder}[{','.join(extras)}]"]
