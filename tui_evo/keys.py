"""The app's actions, and the keys that they have unless config.toml says otherwise."""

ACTIONS = {
    "lower_k": ("k", "lower K"),
    "raise_k": ("K", "raise K"),
    "lower_ds": ("s", "lower δs"),
    "raise_ds": ("S", "raise δs"),
    "lower_dg": ("g", "lower δg"),
    "raise_dg": ("G", "raise δg"),
    "edit": ("e", "type exact values"),
    "presets": ("p", "presets"),
    "undo": ("u", "undo a change"),
    "restart": ("r", "restart"),
    "pause": ("space", "pause, go on"),
    "step": (".", "take one step"),
    "slower": ("-", "slower"),
    "faster": ("+", "faster"),
    "zoom": ("z", "whole run, recent"),
    "save": ("w", "write a snapshot"),
    "overview": ("1", "overview"),
    "barriers": ("2", "barriers"),
    "events": ("3", "events"),
    "notebook": ("4", "notebook"),
    "theme": ("t", "next theme"),
    "help": ("?", "help"),
    "quit": ("q", "save and quit"),
}
DEFAULT_KEYS = {action: key for action, (key, _) in ACTIONS.items()}
NAMED_KEYS = (
    *("space", "enter", "tab", "backspace", "delete", "insert", "home", "end", "pageup", "pagedown"),
    *("up", "down", "left", "right"),
    *(f"f{number}" for number in range(1, 13)),
)
