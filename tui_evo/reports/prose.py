"""Laying out the words of a report: paragraphs that fit the terminal, and facts beside their labels."""

import shutil
import textwrap
from collections.abc import Mapping

from tui_evo.terminal import output

_NARROWEST = 40
_WIDEST = 80
"""A paragraph is as wide as the terminal, within these limits. Longer lines are hard to read."""


def paragraph(text: str, indent: str = "") -> list[str]:
    """Break `text` into lines between its words. The last column stays empty, as it does for a chart."""
    width = min(max(shutil.get_terminal_size().columns, _NARROWEST), _WIDEST) - 1
    return textwrap.wrap(
        output.printable(text), width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def labelled(facts: Mapping[str, str]) -> list[str]:
    """An indented line for each fact, with the labels in one column and the values in the next."""
    rows = {output.printable(label): text for label, text in facts.items()}
    label_width = max(map(len, rows), default=0)
    return [f"  {label:<{label_width}}  {text}" for label, text in rows.items()]


def print_lines(lines: list[str]) -> None:
    """Print each line as a result."""
    for line in lines:
        output.print_result(line)


def print_paragraph(text: str) -> None:
    """Print `text` as a result, in lines that fit the terminal."""
    print_lines(paragraph(text))
