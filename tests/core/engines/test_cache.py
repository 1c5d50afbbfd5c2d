"""The cache of compiled code: where it is, when it is made afresh, and when it is removed."""

import os
import shutil
import time
from pathlib import Path

import pytest

from evo_core.engines.shared import cache, jit
from evo_core.live import kernels


def folder_of(compiled):
    return Path(compiled._cache.cache_path)


def seven():
    return jit.kernel(lambda: 7)


def test_nothing_is_cached_in_the_package():
    assert cache.PACKAGE.name == "evo_core"
    assert not any(folder_of(kernel).is_relative_to(cache.PACKAGE) for kernel in kernels.KERNELS.values())


@pytest.mark.parametrize("blocked", range(3))
def test_the_first_place_that_can_be_written_is_used(home, monkeypatch, blocked):
    places = [home / "chosen", home / "xdg", home / f"tui-evo-{os.getuid()}"]
    monkeypatch.setattr("numba.config.CACHE_DIR", str(places[0]))
    monkeypatch.setenv("XDG_CACHE_HOME", str(places[1]))
    for place in places[:blocked]:
        place.touch()
    assert folder_of(seven()).is_relative_to(places[blocked])


@pytest.mark.parametrize(
    ("edited", "matters"),
    [
        ("engines/dense/kernel.py", True),
        ("engines/shared/simd.py", True),
        ("model/parameters.py", True),
        ("model/values.py", True),
        ("simulation.py", False),
    ],
)
def test_a_kernel_is_compiled_afresh_after_an_edit_to_what_it_imports(home, monkeypatch, edited, matters):
    package = shutil.copytree(cache.PACKAGE, home / "evo_core", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache, "PACKAGE", package)
    before = cache.digest_of(package / "engines/dense/kernel.py", "")
    with (package / edited).open("a") as file:
        file.write("\n")
    assert (cache.digest_of(package / "engines/dense/kernel.py", "") != before) == matters


def test_each_kind_of_cpu_has_caches_of_its_own(home, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(home))
    here = folder_of(seven())
    monkeypatch.setattr(jit, "TARGET", (jit.TARGET[0], "another", jit.TARGET[2]))
    assert folder_of(seven()) != here


def test_only_our_own_folders_that_have_long_been_unused_are_pruned(home):
    ages = {"a" * 16: 31, "b" * 16: 29, "c" * 16: 31, "notes": 31}
    for name, days in ages.items():
        (home / "tui-evo" / name / "inner").mkdir(parents=True)
        os.utime(home / "tui-evo" / name, (0, time.time() - days * 86400))
    cache.folder_for("c" * 16, str(home))
    assert sorted(os.listdir(home / "tui-evo")) == list(ages)[1:]


def zero_a_block(content):
    """In the file of machine code, the block lies within that code, where pickle notices nothing."""
    start = content.find(b"\x7fELF") + 64
    return content[:start] + bytes(128) + content[start + 128 :]


def flip_a_bit(content):
    """In the file of machine code, the bit lies in padding, so numba would load it without complaint."""
    at = content.find(b"\x7fELF") + 12
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGE = {
    "zeroed block": zero_a_block,
    "flipped bit": flip_a_bit,
    "cut short": lambda content: content[: len(content) // 2],
    "emptied": lambda _: b"",
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"], ids=["index", "machine code"])
def test_a_damaged_cache_costs_one_compilation(home, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(home / "cache"))
    assert seven()() == 7
    (file,) = home.glob(f"cache/**/*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert not jit.is_cached(seven())
    compiled_again = seven()
    assert compiled_again() == 7 and not compiled_again.stats.cache_hits
    loaded = seven()
    assert jit.is_cached(loaded) and loaded() == 7 and loaded.stats.cache_hits
