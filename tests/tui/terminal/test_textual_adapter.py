"""Only the adapter may use a private part of Textual.

The check reads the source. It finds imports of Textual's private modules and names, uses of its private
attributes on any object, and private names in our subclasses that Textual's base classes have too. The last
kind includes a clash by accident, which would silently overwrite a part of Textual.
"""

import ast
import functools
import importlib
import inspect
import re
from pathlib import Path

import pytest
import textual

from support.helpers import ROOT

ADAPTER = ROOT / "tui_evo/terminal/textual_adapter.py"
DEFINITION = re.compile(r"(?:\bdef |\bself\.|^    (?=\w+ ?[:=]))(_[A-Za-z]\w*)", re.MULTILINE)
"""A private method, an attribute of `self`, or an attribute of a class."""


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@functools.cache
def private_names_in(path):
    return set(DEFINITION.findall(Path(path).read_text("utf-8")))


@functools.cache
def private_names_in_textual():
    names = set().union(*map(private_names_in, Path(textual.__file__).parent.rglob("*.py")))
    return names - {"_replace", "_asdict", "_fields"}  # These are public parts of every NamedTuple.


def private_names_inherited_by(our_class):
    bases = [base for base in our_class.__mro__ if base.__module__.startswith("textual.")]
    return set().union(*(private_names_in(inspect.getfile(base)) for base in bases))


def dotted_names(node):
    """The full names that a node imports, or that it spells out, as `textual.app.App` does."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}.{alias.name}" for alias in node.names]
    if isinstance(node, ast.Attribute):
        return [ast.unparse(node)]
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return [node.value]
    return []


def attribute_of_another_object(node):
    """The attribute that a node uses, unless it belongs to `self`, or to `os`, which has an `_exit` too."""
    if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "os"):
        return node.attr
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "setattr", "hasattr"):
        return getattr(node.args[1], "value", None)
    return None


def names_used_by_class(definition, our_class):
    """The names that a class defines, and the attributes of `self` that it uses."""
    names = {
        node.name for node in definition.body if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    }
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
            names.add(node.attr)
        elif isinstance(node, ast.Name) and node.id in vars(our_class):
            names.add(node.id)
    return names


def private_parts_used(source, namespace):
    """The private parts of Textual that `source` uses. `namespace` has what running the source defines."""
    tree = ast.parse(source)
    parts = set()
    for node in ast.walk(tree):
        for name in dotted_names(node):
            if name.startswith("textual."):
                parts.update(filter(is_private, name.split(".")))
        parts |= {attribute_of_another_object(node)} & private_names_in_textual()
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            our_class = namespace[node.name]
            parts |= names_used_by_class(node, our_class) & private_names_inherited_by(our_class)
    return parts


def private_parts_used_by(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    source = path.read_text("utf-8")
    has_classes = re.search("^class ", source, re.MULTILINE)  # Importing `__main__` would run the program.
    return private_parts_used(source, vars(importlib.import_module(name)) if has_classes else {})


def test_no_other_module_uses_a_private_part_of_textual():
    """The core is not read, because an import contract keeps Textual out of it altogether."""
    uses = {path: private_parts_used_by(path) for path in ROOT.glob("tui_evo/**/*.py")}
    assert {"_xterm_parser", "_driver", "_fatal_error", "_compositor"} <= uses.pop(ADAPTER)
    assert {path: parts for path, parts in uses.items() if parts} == {}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from textual._wait import wait_for_idle", {"_wait"}),
        ("from textual import _wait", {"_wait"}),
        ("import textual._wait", {"_wait"}),
        ("import importlib\nimportlib.import_module('textual._wait')", {"_wait"}),
        ("def read(app): return app.screen._compositor", {"_compositor"}),
        ("def read(app): return getattr(app, '_driver')", {"_driver"}),
        ("class Ours(App):\n def read(self): return self._driver", {"_driver"}),
        ("class Ours(App):\n def _fatal_error(self): pass", {"_fatal_error"}),
        ("class Ours(App):\n _closing = False", {"_closing"}),
        ("class Ours(App):\n def _ours(self): return self._greeting", set()),
        ("class Unrelated:\n def read(self): return self._driver", set()),
    ],
)
def test_each_kind_of_use_is_found(source, expected):
    source = f"from textual.app import App\n{source}"
    namespace = {"__name__": __name__}
    exec(source, namespace)
    assert private_parts_used(source, namespace) == expected
