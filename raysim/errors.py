"""The error and the warning that raysim gives its users."""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_LISTED = 30  # choices in one message


class InputError(Exception):
    """raysim cannot do what was asked. The message names the file, the place and the fix."""

    def __init__(self, message: str, file: str | os.PathLike[str] | None = None) -> None:
        super().__init__(message)
        self.file = file

    def __str__(self) -> str:
        message = str(self.args[0])
        return f"{os.fspath(self.file)}: {message}" if self.file else message


class UnknownKeyError(InputError):
    """A scene has a key that raysim does not know, so no value could make it right."""


class WholeNumberError(InputError):
    """A key that counts something was given a fraction."""


class InputWarning(UserWarning):
    """The run goes on, but the user should look at this. It is also kept in the result."""


_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)
_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


def warn(message: str) -> None:
    """Give a warning, once for each `collect_warnings` block."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    collected = _collected.get()
    if collected is not None:
        if message in collected:
            return
        collected.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers this block's warnings. A nested block shares the outer list."""
    outer = _collected.get()
    collected = [] if outer is None else outer
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def hold_warnings() -> Iterator[list[str]]:
    """Yield a list that takes this block's warnings, for the caller to give in its own time."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def blame(file: str | os.PathLike[str] | None) -> Iterator[None]:
    """Name `file` in any InputError from this block whose file is None. An empty one stays."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.file = file
        raise


def did_you_mean(word: str, known: Iterable[str], most: int = 1) -> str | None:
    """A question that offers up to `most` of the nearest known words, or None if none is near."""
    spellings = {name.lower(): name for name in known}
    word = word[:200].lower()  # difflib is slow on long text
    near = difflib.get_close_matches(word, spellings, n=most)
    if not near:
        return None
    offers = " or ".join(repr(spellings[name]) for name in near)
    return f"Did you mean {offers}?"


def suggest(word: str, known: Iterable[str], most: int = 1) -> str:
    """A sentence that offers the nearest known words or, if none is near, lists them."""
    spellings = {name.lower(): name for name in known}  # each once, whatever its case
    names = list(spellings.values())
    if not names:
        return "There is none to choose from."
    question = did_you_mean(word, names, most)
    if question:
        return question
    listed = ", ".join(names[:_MOST_LISTED])
    ending = ", ..." if len(names) > _MOST_LISTED else "."
    return f"Choose from: {listed}{ending}"
