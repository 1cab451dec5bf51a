"""Where compiled kernels are kept: a folder per version of the source, outside the install."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import platformdirs


@cache
def source_hash() -> str:
    """16 hexadecimal digits that change with any source file of the kernels.

    Numba notices a change only in a kernel's own file, not in the helpers that it calls.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _candidates() -> Iterator[Path]:
    """The folders that might hold the cache, the most wanted first."""
    for variable in ("RAYSIM_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    yield platformdirs.user_cache_path("raysim", appauthor=False)
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "user"
    shared = Path(tempfile.gettempdir()) / f"raysim-cache-{user}"
    try:
        shared.mkdir(mode=0o700, exist_ok=True)
        # Cached kernels are code: never load them from a folder that someone else made.
        if not hasattr(os, "getuid") or shared.lstat().st_uid == os.getuid():
            yield shared
    except OSError:
        pass


@cache
def cache_folder() -> Path:
    """The first writable of $RAYSIM_CACHE_DIR, the user's cache folder and a temporary one."""
    for root in _candidates():
        folder = root / f"kernels-{source_hash()}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="raysim-cache-"))


def is_cached(kernel: str) -> bool:
    """Whether compiled code is there for a kernel whose module and name match this pattern."""
    return any(cache_folder().glob(f"*/{kernel}*.nbc"))


@contextmanager
def cached_here() -> Iterator[None]:
    """Send the kernels defined in this block, and no one else's, to the cache folder."""
    from numba import config

    previous = config.CACHE_DIR
    config.CACHE_DIR = str(cache_folder())
    try:
        yield
    finally:
        config.CACHE_DIR = previous
