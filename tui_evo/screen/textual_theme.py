"""Our theme as Textual's, for the dialogs."""

from textual.theme import BUILTIN_THEMES
from textual.theme import Theme as TextualTheme

from tui_evo.settings.theme import Theme


def textual_theme(theme: Theme, name: str) -> TextualTheme:
    colors = {role: color if color[0] == "#" else f"ansi_{color}" for role, color in theme.colors.items()}
    native = colors["background"].startswith("ansi_")
    return TextualTheme(
        name=name,
        primary=colors["accent"],
        accent=colors["accent"],
        foreground=colors["text"],
        background=colors["background"],
        surface=colors["panel"],
        panel=colors["panel"],
        success=colors["good"],
        warning=colors["warning"],
        error=colors["error"],
        dark=theme.dark,
        ansi=native,
        variables=BUILTIN_THEMES["ansi-dark"].variables if native else {},
    )
