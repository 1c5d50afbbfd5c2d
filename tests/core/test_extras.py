"""The command that adds an extra, for each way of installing. The files are as pipx 1 and uv write them."""

import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from evo_core import extras

MATPLOTLIB = "matplotlib>=3.9,<4"
PYTHON = "/home/a b/env/bin/python"
WITH_UV_PIP = ["uv", "pip", "install", "--python", PYTHON, MATPLOTLIB]


@pytest.fixture
def environment(tmp_path, monkeypatch):
    folder = tmp_path / "tui-evo-2"
    folder.mkdir()
    monkeypatch.setattr(sys, "prefix", str(folder))
    monkeypatch.setattr(sys, "executable", PYTHON)
    return folder


@pytest.fixture
def uv_environment(environment, monkeypatch):
    (environment / "pyvenv.cfg").write_text("home = /usr/bin\nuv = 0.13.15\n")
    monkeypatch.setitem(sys.modules, "pip", None)
    return environment


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "my clone"
    folder.mkdir()
    (folder / "pyproject.toml").touch()
    return folder


def advice():
    return shlex.split(extras.how_to_install("plot"))


def test_the_libraries_are_those_that_the_project_declares():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    declared = project["optional-dependencies"]
    assert {name: declared[name] for name in declared.keys() - {"test", "dev"}} == extras.LIBRARIES


def test_a_venv_uses_its_own_pip_even_if_it_is_not_activated(environment):
    assert advice() == [PYTHON, "-m", "pip", "install", MATPLOTLIB]


def test_a_venv_from_uv_has_no_pip(uv_environment):
    assert advice() == WITH_UV_PIP


def test_pipx_injects_into_the_environment_by_its_name(uv_environment):
    (uv_environment / "pipx_metadata.json").write_text("{}")
    assert advice() == ["pipx", "inject", "tui-evo-2", MATPLOTLIB]


@pytest.mark.parametrize(("key", "flags"), [("directory", []), ("editable", ["--editable"])])
def test_a_uv_tool_is_installed_again_from_its_folder_and_keeps_its_extras(uv_environment, clone, key, flags):
    requirement = f'{{ name = "tui-evo", extras = ["fit"], {key} = "{clone}" }}'
    receipt = f'[tool]\nrequirements = [{requirement}]\npython = "3.11"'
    (uv_environment / "uv-receipt.toml").write_text(receipt)
    assert advice() == ["uv", "tool", "install", "--python", "3.11", *flags, f"{clone}[fit,plot]"]


@pytest.mark.parametrize(
    "requirements",
    [
        '[{ name = "tui-evo", directory = "CLONE/gone" }]',
        '[{ name = "tui-evo", path = "CLONE/tui_evo-1.2.0-py3-none-any.whl" }]',
        '[{ name = "tui-evo", directory = "CLONE" }, { name = "dask-jobqueue" }]',
        "[damaged",
    ],
)
def test_a_uv_tool_that_cannot_be_installed_again_gets_only_the_library(uv_environment, clone, requirements):
    receipt = "[tool]\nrequirements = " + requirements.replace("CLONE", str(clone))
    (uv_environment / "uv-receipt.toml").write_text(receipt)
    assert advice() == WITH_UV_PIP
