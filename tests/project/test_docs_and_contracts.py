"""The docs' examples and links, and the import contracts.

In the docs, `sh`, `python`, `csv` and `toml` blocks are run or saved, in order, in a folder for each page.
`bash` blocks are not: they install, take minutes, or need another machine.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from support.helpers import ROOT
from terminal import Terminal
from tui_evo.cli import live
from tui_evo.settings.actions import ACTIONS
from tui_evo.settings.config import load_config
from tui_evo.settings.theme import ROLES, load_theme

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(
        r"^```(sh|python|toml|csv)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.validation
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, home):
    names = {}
    for kind, code in examples(page):
        if kind == "python":
            exec(code, names)
        elif kind == "csv":
            Path(
                re.search(rf"{re.escape(code)}```\s+Saved as `(.*?)`", page.read_text("utf-8"))[1]
            ).write_text(code)
        elif kind == "toml":
            path = Path(code.splitlines()[0].removeprefix("# ")).expanduser()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(code, "utf-8")
            assert load_config({}) if path.name == "config.toml" else load_theme(path.stem)
        for line in code.splitlines() if kind == "sh" else []:
            program, *arguments = shlex.split(line, comments=True)
            assert program == "tui-evo"
            if arguments and arguments[0] in live.commands:
                code, out, err = cli("", *arguments)
                assert code == 0 and not re.search("unsettled|settling|not been steady", out + err), line
                continue
            with Terminal(*arguments, home=home) as terminal:
                terminal.until("N(t)")
                terminal.press("\x03")
                assert terminal.process.wait(30) == 0


def test_no_two_pages_write_to_the_same_folder():
    """So the examples work in one folder, in any order."""
    written = [
        name
        for page in PAGES
        for name in set(
            re.findall(r'(?:--out |\.save\(")([\w-]+)', "".join(code for _, code in examples(page)))
        )
    ]
    assert len(written) == len(set(written)) > 5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_every_page(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        text = linked.read_text("utf-8").lower().replace(",", "") if anchor else ""
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in text, anchor
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def code_spans(text):
    """What `text` has between single backticks, outside its blocks of code."""
    prose = re.sub(r"^```.*?^```", "", text, flags=re.MULTILINE | re.DOTALL)
    return set(re.findall(r"`([^`]+)`", prose))


def table_column(page, heading):
    """The cells under `heading`, from the table on `page` that has such a column."""
    for table in re.findall(r"(?:^\|.*\n)+", page.read_text("utf-8"), re.MULTILINE):
        headings, _, *rows = [[cell.strip() for cell in line.split("|")] for line in table.splitlines()]
        if heading in headings:
            return [row[headings.index(heading)] for row in rows]
    raise AssertionError(f"{page.name} has no table with the column {heading}")


def test_every_flag_action_and_colour_is_documented():
    """Only a whole name counts: `--ds-draw` does not document --ds, nor `next_view` the action next."""
    spans = {span for page in PAGES for span in code_spans(page.read_text("utf-8"))}
    documented_flags = {span.split()[0] for span in spans}  # A flag may be followed by its value.
    flags = {
        flag
        for command in (live, *live.commands.values())
        for parameter in command.params
        if isinstance(parameter, click.Option)
        for flag in parameter.opts
    }
    assert flags - documented_flags == set()

    # Actions and colours have everyday names, so only their own tables count. Those may list no others.
    app_page = ROOT / "docs/app.md"
    assert code_spans(" ".join(table_column(app_page, "Action"))) == set(ACTIONS)
    assert code_spans(" ".join(table_column(app_page, "Colours"))) == set(ROLES)


def test_the_import_contracts_hold():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "6 kept" in done.stdout, done.stdout + done.stderr
