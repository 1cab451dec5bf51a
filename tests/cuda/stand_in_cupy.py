"""A stand-in for CuPy that keeps its arrays in host memory, but is as strict as the real one.

An array refuses to meet a NumPy array or to become one unasked. Every name that is asked of the
module or of an array must exist in the real package.
"""

import sys
from types import ModuleType, SimpleNamespace

import cupy as real
import numpy as np


class Faults:
    """What the tests can make go wrong."""

    driver = 13000
    devices = 1
    major = 8  # of the card's capability
    largest_allocation = 2**40
    largest_sums = 2**40  # the one kind of array that grows with the block of receivers
    largest_seen = 0  # of those
    refusals = 0


def _host(value, indexing=False):
    if isinstance(value, DeviceArray):
        return value.host
    if isinstance(value, tuple | list):
        return type(value)(_host(item, indexing) for item in value)
    if isinstance(value, np.ndarray) and not indexing:
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return value


def _device(value):
    if not isinstance(value, np.ndarray | np.generic):
        return value
    sums = value.nbytes * (value.dtype == np.int64 and value.ndim == 5)
    if value.nbytes > Faults.largest_allocation or sums > Faults.largest_sums:
        Faults.refusals += 1
        raise real.cuda.memory.OutOfMemoryError(value.nbytes, 0, 0)
    Faults.largest_seen = max(Faults.largest_seen, sums)
    return DeviceArray(np.asarray(value))


def _lifted(function):
    return lambda *args, **kwargs: _device(
        function(*_host(args), **{k: _host(v) for k, v in kwargs.items()})
    )


class DeviceArray(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, host):
        self.host = host

    def __array_ufunc__(self, ufunc, method, *inputs, **kwargs):
        return _lifted(getattr(ufunc, method))(*inputs, **kwargs)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __getattr__(self, name):
        getattr(real.ndarray, name)
        value = getattr(self.host, name)
        return _lifted(value) if callable(value) else _device(value)

    def __len__(self):
        return len(self.host)

    def __getitem__(self, key):
        return _device(self.host[_host(key, indexing=True)])

    def __setitem__(self, key, value):
        self.host[_host(key, indexing=True)] = _host(value)

    @property
    def __cuda_array_interface__(self):
        assert self.host.flags.c_contiguous
        address = self.host.ctypes.data if self.host.size else 0
        return {
            "shape": self.shape,
            "typestr": self.dtype.str,
            "data": (address, False),
            "version": 3,
            "strides": None,
            "stream": 1,
        }


def _asarray(values, dtype=None):
    return _device(
        np.array(values.host if isinstance(values, DeviceArray) else values, dtype, order="K")
    )


def _device_count():
    if not Faults.devices:
        raise real.cuda.runtime.CUDARuntimeError(100)
    return Faults.devices


def _like(original, **members):
    for name in members:
        getattr(original, name)
    return SimpleNamespace(**members)


def install():
    module = ModuleType("cupy")
    card = {"name": b"Stand-in card", "multiProcessorCount": 1, "totalGlobalMem": 2**33}
    runtime = _like(
        real.cuda.runtime,
        driverGetVersion=lambda: Faults.driver,
        runtimeGetVersion=lambda: 13000,
        getDeviceCount=_device_count,
        getDeviceProperties=lambda number: card | {"major": Faults.major, "minor": 1},
        memGetInfo=lambda: (2**31, 2**33),
    )
    pool = _like(
        real.cuda.MemoryPool,
        free_bytes=lambda: 0,
        total_bytes=lambda: 0,
        free_all_blocks=lambda: None,
    )
    cuda = _like(
        real.cuda, runtime=runtime, Device=lambda number: _like(real.cuda.Device, use=lambda: None)
    )
    own = _like(
        real,
        asarray=_asarray,
        asnumpy=lambda array: array.host.copy(),
        cuda=cuda,
        get_default_memory_pool=lambda: pool,
        __version__=real.__version__,
    )
    vars(module).update(vars(own))

    def lookup(name):
        genuine = getattr(real, name)
        if name.startswith("__"):
            raise AttributeError(name)
        return genuine if isinstance(genuine, type) else _lifted(getattr(np, name))

    module.__getattr__ = lookup
    for lazy in [name for name in sys.modules if name.startswith(("cupyx", "cupy.testing"))]:
        del sys.modules[lazy]  # they would load against the stand-in
    sys.modules.update({"cupy": module, "cupy.cuda": cuda})
