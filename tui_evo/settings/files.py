"""The user's own files: which folders hold them, and how the TOML files among them are read.

The folders follow the XDG base directory rules. The *config folder* holds what the user writes, which is
config.toml and themes. The *state folder* holds what the program writes, such as autosaves. A mistake in a
TOML file becomes an error that names the file, the key and the cause.
"""

import codecs
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from evo_core import InputError
from evo_core.files import private_temp_folder, xdg_folder

_MAX_BYTES = 2**20
"""No more of a TOML file is read than this, in case its path leads to something huge or endless."""
_LONGEST_QUOTE = 60
"""An error quotes this many characters of the line that is wrong."""


def config_folder() -> Path | None:
    """The config folder, which need not exist. It is None for a user who has no home folder."""
    return xdg_folder("XDG_CONFIG_HOME", ".config")


def state_folders() -> Iterator[Path]:
    """The state folders in the order to try them: the XDG folder, and then a private temporary folder."""
    if folder := xdg_folder("XDG_STATE_HOME", ".local/state"):
        yield folder
    with suppress(OSError):
        yield private_temp_folder()


@contextmanager
def reading_toml(path: Path) -> Iterator[dict[str, Any]]:
    """Yield the table in a TOML file. An InputError that is raised inside the block gains the file's name."""
    text = ""
    try:
        text = _read_text(path)
        yield tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        quote = _line_at_fault(text, error).strip()[:_LONGEST_QUOTE]
        raise InputError(f"{path}: {error}: {quote}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_text(path: Path) -> str:
    """Read a file as UTF-8, or as the UTF-16 that some Windows editors write."""
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES)
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_utf16 else "utf-8-sig")


def _line_at_fault(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line of `text` that the error names. An error that names no line is at the end of the text."""
    if place := re.search(r"line (\d+)", str(error)):
        return text.split("\n")[int(place[1]) - 1]
    return text.strip("\r\n").splitlines()[-1]


def checked_table(table: object, allowed_keys: Collection[str], section: str = "") -> dict[str, Any]:
    """Return `table`, or raise InputError if it is no table or has a key that is not allowed.

    `section` is the table's heading in its file. The top level of a file has none.
    """
    if not isinstance(table, dict):
        raise InputError(f"{section} must be a table, under the heading [{section}]")
    for key in table:
        if key not in allowed_keys:
            full_name = f"{section}.{key}" if section else key
            raise InputError(f"{full_name} is not known; there are {', '.join(allowed_keys)}")
    return table
