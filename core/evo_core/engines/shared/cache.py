"""Where compiled code is kept between runs.

The code is never kept in the package, since pip removes only the files that it installed. Each kernel has a
folder that is named by a *digest*: a hash of all that went into the kernel. So two versions share nothing
that differs, and nothing is ever stale. Each file ends in a checksum, because damaged machine code would
crash the process that loaded it.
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
"""The folder of `evo_core`."""
KEPT_DAYS = 30
"""Compiled code that has not been used for this long is removed."""
_SECONDS_IN_A_DAY = 86400
_IMPORT = re.compile(rb"^\s*(?:from|import) evo_core\b([\w.]*)", re.MULTILINE)
_DIGEST_DIGITS = 16
_DIGEST = re.compile(f"[0-9a-f]{{{_DIGEST_DIGITS}}}")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def digest_of(module: Path, compiler: object) -> str:
    """The digest of the kernels in `module`.

    `compiler` describes everything else that affects their machine code, such as the CPU and numba's version.
    """
    ingredients = [*_sources_of(module), repr(compiler).encode()]
    return hashlib.sha256(b"".join(ingredients)).hexdigest()[:_DIGEST_DIGITS]


def _sources_of(module: Path) -> list[bytes]:
    """The text of a module, and of every module of `evo_core` that it imports by any route.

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


def folder_for(digest: str, preferred_root: str) -> Path | None:
    """A writable folder for the code that has this digest, or None if nothing can be written.

    The folder is within `preferred_root`, if that is given and can be written.
    """
    for root in _roots(preferred_root):
        with suppress(OSError):
            folder = root / digest
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.utime(folder)  # This marks the folder as used, so that it is not pruned.
                _prune(root)
                return folder
    return None


def _roots(preferred_root: str) -> Iterator[Path]:
    """The folders that can hold the cache, with the best first."""
    if preferred_root:
        yield Path(preferred_root) / "tui-evo"
    if users_cache := xdg_folder("XDG_CACHE_HOME", ".cache"):
        yield users_cache
    with suppress(OSError):
        yield private_temp_folder() / "compiled"


def _prune(root: Path) -> None:
    """Remove from `root` the folders of compiled code that have not been used for `KEPT_DAYS`."""
    oldest_kept = time.time() - KEPT_DAYS * _SECONDS_IN_A_DAY
    for folder in root.iterdir():
        with suppress(OSError):  # Another process may be pruning too.
            if _DIGEST.fullmatch(folder.name) and folder.stat().st_mtime < oldest_kept:
                shutil.rmtree(folder)


def with_checksum(content: bytes) -> bytes:
    """`content`, followed by its checksum."""
    return content + hashlib.sha256(content).digest()


def read_intact(path: str) -> bytes | None:
    """The content of a file that was written `with_checksum`, or None if the file is missing or damaged."""
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return None
    content = stored[:-_CHECKSUM_BYTES]
    checksum = stored[-_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None
