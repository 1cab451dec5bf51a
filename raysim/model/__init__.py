"""A scene and its weather, checked and built into everything that needs no ray."""
