"""A scene together with the files that it names, to be checksummed or sent to another machine."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..files.reading import read_bytes
from .schema import Scene, locate, source_of

Files = dict[
    str, dict[str, bytes]
]  # by the path as written: the file first, then any that it needs


class Bundle(NamedTuple):
    tables: dict[str, Any]
    source: Path | None
    files: Files


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def bundle(scene: Scene, known: Files) -> Bundle:
    """`known` holds the files read so far, which many scenes of a sweep share."""
    tables, files = scene.model_dump(exclude_unset=True), {}
    for text in _texts(tables):
        with suppress(InputError):  # most texts are names, not files
            if text not in known and (path := locate(scene, text, "")).is_file():
                buffers = (
                    sorted(path.parent.glob("*.bin")) if path.suffix.lower() == ".gltf" else []
                )
                known[text] = {file.name: read_bytes(file) for file in [path, *buffers]}
        if text in known:
            files[text] = known[text]
    return Bundle(tables, source_of(scene), files)


def fingerprint(packed: Bundle) -> str:
    """Changes whenever the scene or the content of any of its files does."""
    digest = hashlib.sha256(repr(packed.tables).encode())
    for contents in packed.files.values():
        for content in contents.values():
            digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


@contextmanager
def unpacked(bundles: list[Bundle]) -> Iterator[list[Scene]]:
    """The scenes, reading their files from a temporary folder and from nowhere else."""
    with tempfile.TemporaryDirectory() as temporary:
        copies: dict[str, Path] = {}
        for written, contents in {
            k: v for packed in bundles for k, v in packed.files.items()
        }.items():
            folder = Path(temporary) / str(len(copies))
            folder.mkdir()
            for name, content in contents.items():
                (folder / Path(name).name).write_bytes(content)
            copies[written] = folder / Path(next(iter(contents))).name
        scenes = [Scene(**packed.tables) for packed in bundles]
        for scene, packed in zip(scenes, bundles, strict=True):
            scene._source, scene._copies, scene._folder = packed.source, copies, Path(temporary)
        yield scenes
