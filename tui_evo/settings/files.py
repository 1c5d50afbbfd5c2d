"""Where settings and autosaves live, by the XDG base directory rules.

Reading the TOML files that users write, with errors that name the file, the key and the cause.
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


def config_folder() -> Path | None:
    return xdg_folder("XDG_CONFIG_HOME", ".config")


def state_folders() -> Iterator[Path]:
    """The XDG state folder, then the one to fall back on."""
    if folder := xdg_folder("XDG_STATE_HOME", ".local/state"):
        yield folder
    with suppress(OSError):
        yield private_temp_folder()


@contextmanager
def opened(path: Path) -> Iterator[dict[str, Any]]:
    """Yield the file's table. An InputError raised while it is in use gains the file's name."""
    text = ""
    try:
        with path.open("rb") as file:
            data = file.read(2**20)
        text = data.decode(
            "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
        yield tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        lines, place = text.strip("\r\n").splitlines(), re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else lines[-1]
        raise InputError(f"{path}: {error}: {line.strip()[:60]}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def only(table: object, allowed: Collection[str], section: str = "") -> dict[str, Any]:
    """`table`, which may hold no key but those `allowed`."""
    if not isinstance(table, dict):
        raise InputError(f"{section} must be a table, under the heading [{section}]")
    for key in table:
        if key not in allowed:
            raise InputError(
                f"{section + '.' if section else ''}{key} is not known; there are {', '.join(allowed)}"
            )
    return table
