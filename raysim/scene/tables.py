"""Opening the tables that a scene names."""

from ..files.table import Table, read_table
from .fields import TableFile, TableOptions
from .schema import Scene, locate


def open_table(
    scene: Scene, source: str | TableFile, key: str, options: TableOptions | None = None
) -> Table:
    """The table at a path, or at a `{ file = ... }` with its own options."""
    if isinstance(source, TableFile):
        options = source
        source = source.file
    options = options or TableOptions()
    path = locate(scene, source, key)
    return read_table(path, encoding=options.encoding, sheet=options.sheet, decimal=options.decimal)
