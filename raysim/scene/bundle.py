"""A scene together with the files that it names, to be checksummed or sent to another machine."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..errors import InputError
from ..files.reading import read_bytes
from .schema import Scene, locate, source_of

# For each path as a scene writes it, contents by file name: its own first, then any that it needs.
Files: TypeAlias = dict[str, dict[str, bytes]]


class Bundle(NamedTuple):
    tables: dict[str, Any]  # the keys that the scene sets
    source: Path | None  # the scene's file, for messages
    files: Files


def bundle(scene: Scene, known: Files) -> Bundle:
    """The scene with the contents of its files.

    `known` holds the files read so far, which many cases of a sweep share. It gains any new ones.
    """
    tables = scene.model_dump(exclude_unset=True)
    files: Files = {}
    for text in _texts(tables):
        if text not in known:
            with suppress(InputError):  # most texts are names, not files
                path = locate(scene, text, "")
                if path.is_file():
                    known[text] = _read_with_buffers(path)
        if text in known:
            files[text] = known[text]
    return Bundle(tables, source_of(scene), files)


def _texts(value: object) -> Iterator[str]:
    """Every text among the values, however deep."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for item in value.values():
            yield from _texts(item)
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


def _read_with_buffers(path: Path) -> dict[str, bytes]:
    """Contents by file name. A glTF file keeps its vertices in .bin files beside it."""
    paths = [path]
    if path.suffix.lower() == ".gltf":
        paths += sorted(path.parent.glob("*.bin"))
    return {file.name: read_bytes(file) for file in paths}


def fingerprint(packed: Bundle) -> str:
    """A SHA-256 that changes whenever the scene or the content of any of its files does."""
    digest = hashlib.sha256(repr(packed.tables).encode())
    for contents in packed.files.values():
        for content in contents.values():
            digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


@contextmanager
def unpacked(bundles: list[Bundle]) -> Iterator[list[Scene]]:
    """Yield the scenes, which read their files from a temporary folder and from nowhere else."""
    files: Files = {}
    for packed in bundles:
        files |= packed.files
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        copies = _write_copies(files, folder)
        scenes = []
        for packed in bundles:
            scene = Scene(**packed.tables)
            scene._source = packed.source
            scene._folder = folder
            scene._copies = copies
            scenes.append(scene)
        yield scenes


def _write_copies(files: Files, root: Path) -> dict[str, Path]:
    """Where the copy of each written path is. Each has its own folder, since names may clash."""
    copies = {}
    for number, (written, contents) in enumerate(files.items()):
        folder = root / str(number)
        folder.mkdir()
        paths = [folder / Path(name).name for name in contents]
        for path, content in zip(paths, contents.values(), strict=True):
            path.write_bytes(content)
        copies[written] = paths[0]
    return copies
