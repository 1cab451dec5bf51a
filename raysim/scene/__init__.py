"""The scene: its schema, its TOML file and the messages for mistakes in it."""
