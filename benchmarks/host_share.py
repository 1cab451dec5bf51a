"""The work that stays on the host when a card is used, measured with no card.

The job runs on one thread of the CPU. A stopwatch takes off the kernels, and every operation on an
array that would lie on the card.
"""

import time
from unittest import mock

import numpy as np

from raysim.backends.cpu import CpuTracer
from raysim.backends.cpu_plant import CpuPlant
from raysim.diagnostics.phases import covered, timed
from raysim_kernels import cpu

LAUNCH_SECONDS = 20e-6  # that the host is charged for each, as for setting it off
on_card = []  # the intervals


def _plain(value):
    if isinstance(value, tuple | list):
        return type(value)(map(_plain, value))
    return value.view(np.ndarray) if isinstance(value, CardArray) else value


def _card_operation(function):
    def operation(*arguments, **options):
        options = {name: _plain(value) for name, value in options.items()}
        found = timed(function, on_card)(*_plain(arguments), **options)
        return found.view(CardArray) if isinstance(found, np.ndarray) else found

    return operation


class CardArray(np.ndarray):
    __getitem__ = _card_operation(np.ndarray.__getitem__)
    __setitem__ = _card_operation(np.ndarray.__setitem__)
    astype = _card_operation(np.ndarray.astype)
    copy = _card_operation(np.ndarray.copy)
    reshape = _card_operation(np.ndarray.reshape)

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        return _card_operation(getattr(ufunc, method))(*inputs, **options)


class CardModule:
    """In place of CuPy."""

    def __getattr__(self, name):
        found = getattr(np, name)
        return found if isinstance(found, type) else _card_operation(found)


def host_seconds(work):
    assert cpu.thread_count() == 1, "set NUMBA_NUM_THREADS=1"
    xp = CardModule()
    add_paths = timed(cpu.add_paths, on_card)
    of_tracer = {
        "xp": xp,
        "zeros": lambda _, shape: xp.zeros(shape, np.int64),
        "to_host": lambda _, array: _plain(array),
    }
    of_plant = {
        "query": timed(CpuPlant.query, on_card),
        "shade": timed(CpuPlant.shade, on_card),
        "solve": staticmethod(timed(CpuPlant.solve, on_card)),
    }
    with (
        mock.patch.multiple(CpuTracer, **of_tracer),
        mock.patch.multiple(CpuPlant, **of_plant),
        mock.patch.object(cpu, "add_paths", lambda *a: add_paths(*a[:4], _plain(a[4]), *a[5:])),
    ):
        start = time.perf_counter()
        work()
        seconds = time.perf_counter() - start
    return seconds - covered(on_card) + LAUNCH_SECONDS * len(on_card)
