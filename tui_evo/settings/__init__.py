"""What a user can set: config.toml, keys and themes, and the folders that they live in."""
