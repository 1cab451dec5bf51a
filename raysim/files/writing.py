"""Writing an output so that a crash, a full disk or a slip never costs the user a file."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


def _temporary_name(path: Path) -> Path:
    """A hidden name beside `path`, cut short so that a file system's limit is not passed."""
    return path.with_name(f".{path.name[:60]}.{secrets.token_hex(4)}.partial")


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or that is an input."""
    try:
        if path.is_dir():
            raise InputError("the output is a folder. Give the name of a file.", path)
        if not path.parent.is_dir():
            raise InputError(
                f"there is no folder {path.parent}. Make it, or write elsewhere.", path
            )
        if path.exists():
            if not path.is_file():
                raise InputError("the output is a device or a pipe. Give the name of a file.", path)
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError("the output would overwrite an input. Choose another name.", path)
        # Only writing shows for certain that the folder can be written to.
        probe = _temporary_name(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from None


def _cannot_write(path: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(
        f"cannot be written ({cause}). Free some space or choose another folder; "
        "any earlier file of this name is untouched.",
        path,
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it once the block has filled it."""
    target = path.resolve()  # a link stays, and its file is replaced
    temporary = _temporary_name(target)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    """Write a whole file, or else leave any earlier one as it is."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)
