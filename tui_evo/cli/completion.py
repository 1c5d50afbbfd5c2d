"""`tui-evo completion`, which prints the script with which a shell completes our commands and flags."""

import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script with which your shell completes commands and flags when you press Tab."""
    completer_class = get_completion_class(shell)
    assert completer_class
    completer = completer_class(
        context.find_root().command, ctx_args={}, prog_name="tui-evo", complete_var="_TUI_EVO_COMPLETE"
    )
    click.echo(completer.source())
