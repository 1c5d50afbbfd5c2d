"""Lets `python -m tui_evo` do what the command `tui-evo` does."""

from tui_evo.cli import main

main()
