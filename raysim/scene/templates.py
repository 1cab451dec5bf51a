"""The scenes that come with raysim."""

from importlib import resources


def templates() -> dict[str, bytes]:
    """Each one's TOML, by its name."""
    files = sorted(resources.files("raysim_scenes").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): file.read_bytes()
        for file in files
        if file.name.endswith(".toml")
    }
