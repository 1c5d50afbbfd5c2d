"""Where compiled code is kept.

It is never kept in the package, since pip removes only the files that it installed. Each kernel has a folder
that is named after all that went into it. So versions share nothing that differs, and nothing is ever stale.
Each file ends in a checksum, because damaged machine code would crash the process that loaded it.
"""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from evo_core.files import private_temp_folder, xdg_folder

PACKAGE = Path(__file__).parents[2]
KEPT_DAYS = 30
"""Compiled code that has not been used for this long is removed."""
_IMPORT = re.compile(rb"^\s*(?:from|import) evo_core\b([\w.]*)", re.MULTILINE)
_DIGEST = re.compile(r"[0-9a-f]{16}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def sources_of(module: Path) -> list[bytes]:
    """The text of a module, and of all of ours that it imports by any route.

    numba freezes into a kernel every function and constant that it reads, but watches only the kernel's file.
    """
    texts: dict[Path, bytes] = {}
    unread = [module]
    while unread:
        path = unread.pop()
        if path not in texts:
            texts[path] = path.read_bytes()
            for name in _IMPORT.findall(texts[path]):
                imported = PACKAGE.joinpath(*name.decode().split("."))
                unread += imported.rglob("*.py") if imported.is_dir() else [imported.with_suffix(".py")]
    return sorted(texts.values())


def digest_of(module: Path, compiler: object) -> str:
    """`compiler` is whatever else decides the compiled code."""
    return hashlib.sha256(b"".join([*sources_of(module), repr(compiler).encode()])).hexdigest()[:16]


def folder_for(digest: str, chosen: str) -> Path | None:
    """A writable folder, within the `chosen` one if possible. None if nothing can be written."""
    for root in _roots(chosen):
        with suppress(OSError):
            folder = root / digest
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.utime(folder)
                _prune(root)
                return folder
    return None


def with_checksum(content: bytes) -> bytes:
    return content + hashlib.sha256(content).digest()


def read_intact(path: str) -> bytes | None:
    """The content of a file that was written `with_checksum`. None if the file is missing or damaged."""
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return None
    content = stored[:-_CHECKSUM_BYTES]
    return content if hashlib.sha256(content).digest() == stored[-_CHECKSUM_BYTES:] else None


def _roots(chosen: str) -> Iterator[Path]:
    if chosen:
        yield Path(chosen) / "tui-evo"
    if home := xdg_folder("XDG_CACHE_HOME", ".cache"):
        yield home
    with suppress(OSError):
        yield private_temp_folder() / "compiled"


def _prune(root: Path) -> None:
    oldest = time.time() - KEPT_DAYS * 86400
    for folder in root.iterdir():
        with suppress(OSError):  # Another process may be pruning too.
            if _DIGEST.fullmatch(folder.name) and folder.stat().st_mtime < oldest:
                shutil.rmtree(folder)
