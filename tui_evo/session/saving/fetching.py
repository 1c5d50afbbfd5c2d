"""The `scp` command that fetches a folder from this machine, for a user who is connected to it by SSH.

The user copies the command from the screen, and runs it on another computer. That computer's shell is
unknown, and so is its `scp`: an older `scp` hands the path to a shell on this machine, and a newer one does
not. No way of quoting a path suits them all, but they all expand wildcards. So a character that would need
quoting is written as a wildcard. The folder's own name has the time and the step in it, so no other matches.
"""

import getpass
import ipaddress
import os
import re
from contextlib import suppress
from pathlib import Path

_USUAL_PORT = 22
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")
_AWKWARD = re.compile(r"[^\w./=,+\x80-\U0010ffff-]", re.ASCII)
"""An ASCII character that a shell, or `scp` itself, may take to mean something."""
_NEEDS_NO_QUOTES = re.compile(r"[\w./=+@:-]+", re.ASCII)
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'[$`"\\]')


def fetch_command(folder: Path) -> str:
    """The command that copies `folder` to the user's own computer, or "" if the user is not connected by SSH.

    The address and the port are those at which the connection reached this machine.
    """
    try:
        _client_address, _client_port, address, port_text = os.environ.get("SSH_CONNECTION", "").split()
        host = _host(address)
        port = int(port_text)
    except ValueError:
        return ""
    user = _login_name()
    account = f"{user}@{host}" if user else host
    source = _quoted(f"{account}:{_remote_path(folder, user)}")
    port_flag = "" if port == _USUAL_PORT else f" -P {port}"
    return f"scp -r{port_flag} {source} ."


def _host(address: str) -> str:
    """An IP address as `scp` needs it. This raises ValueError for anything else."""
    parsed = ipaddress.ip_address(address)
    if isinstance(parsed, ipaddress.IPv6Address):
        return str(parsed.ipv4_mapped or f"[{parsed}]")
    return str(parsed)


def _login_name() -> str:
    """The name that the user logged in with, even after `su`. It is empty if the system knows of none."""
    with suppress(OSError):
        return os.getlogin()
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return ""


def _remote_path(folder: Path, user: str) -> str:
    """The folder's path, with wildcards for awkward characters. It starts from the home folder, if it can."""
    path = folder.resolve()
    home = Path(os.path.expanduser(f"~{user}"))  # `scp` starts in the account's home, whatever HOME says.
    if user and home.is_absolute() and path.is_relative_to(home.resolve()):
        path = path.relative_to(home.resolve())
    # A letter beyond ASCII is several bytes, and a ? may match only one of them.
    pattern = _BEYOND_ASCII.sub("*", _AWKWARD.sub("?", str(path)))
    return f"./{pattern}" if pattern.startswith(("-", "=")) else pattern


def _quoted(word: str) -> str:
    """Put double quotes around `word` if it needs them. Windows' command prompt knows no single quotes."""
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    escaped = _SPECIAL_IN_DOUBLE_QUOTES.sub(r"\\\g<0>", word)
    return f'"{escaped}"'


def copyable_lines(command: str, width: int) -> list[str]:
    """Cut `command` into lines of a screen `width` wide, which a shell joins again when they are pasted.

    Each line but the last ends with a backslash in the screen's last column, so that no blank can be copied
    after it. The lines must be shown with no margin.
    """
    room = max(width - 1, 1)
    lines = []
    while len(command) > max(width, room):
        lines.append(command[:room] + "\\")
        command = command[room:]
    return [*lines, command]
