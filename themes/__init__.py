"""The themes that ship with tui-evo, one TOML file each."""
