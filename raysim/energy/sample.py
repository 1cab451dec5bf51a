"""The modules that are traced to stand for the whole plant, and the strings that they make up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry.layout import PlacedArray
from ..geometry.receivers import modules_on
from ..geometry.world import World
from ..scene.electrical import System

_UNEVEN_SAMPLES = 5  # inner rows and columns to trace, where they are not all alike


@dataclass(frozen=True, eq=False)
class Sample:
    modules: NDArray  # [module, array index, row, column, level]
    counts: NDArray  # how many of the plant's modules each stands for
    strings: list[
        tuple[NDArray, NDArray, int]
    ]  # its modules, how many of each; how many such strings


def _stand_ins(count: int, inner: int) -> NDArray:
    """For each of `count` places from 1, the one that is traced. An end stands only for itself."""
    places = np.arange(1, count + 1)
    if count <= inner + 2:
        return places
    group = (places[1:-1] - 2) * inner // (count - 2)
    middles = np.array([np.floor(np.median(places[1:-1][group == k])) for k in range(inner)], int)
    return np.r_[1, middles[group], count]


def _strings(members: NDArray, length: int) -> list[tuple[NDArray, NDArray, int]]:
    """Cut modules, in the order of their wiring, into strings; the last may be short."""
    padded = np.r_[members, np.full(-len(members) % length, -1)].reshape(-1, length)
    kinds, repeats = np.unique(np.sort(padded, axis=1), axis=0, return_counts=True)
    return [
        (*np.unique(kind[kind >= 0], return_counts=True), int(n))
        for kind, n in zip(kinds, repeats, strict=True)
    ]


def _array_sample(
    world: World, array: PlacedArray, system: System, fewest: int
) -> tuple[NDArray, NDArray]:
    """The traced [table, row or column], and each module's stand-in as [row, column, level]."""
    uneven = (
        array.spec.layout is not None
        or world.ground.triangles is not None
        or array.spec.on is not None
    )
    surrounded = len(world.arrays) > 1 or any(
        mesh.part_names[0].startswith("objects") for mesh in world.meshes
    )
    inner = (
        10**9
        if system.sample == "all"
        else _UNEVEN_SAMPLES
        if uneven
        else 3
        if surrounded
        else fewest
    )
    (rows, row), (columns, column) = (
        np.unique(_stand_ins(n, inner), return_inverse=True)
        for n in (array.rows, array.spec.columns)
    )
    tables = np.stack(np.meshgrid(rows, columns, indexing="ij"), -1).reshape(-1, 2)
    return tables, (
        row[:, None, None] * len(columns) + column[:, None]
    ) * array.spec.stack + np.arange(array.spec.stack)


def plant_sample(world: World, system: System, inner: int = 1) -> Sample:
    """`inner` is the fewest rows and columns to trace between the edges."""
    modules: list[NDArray] = []
    counts, strings = [], []
    for index, array in enumerate(world.arrays):
        tables, stand_ins = _array_sample(world, array, system, inner)
        first = sum(map(len, modules))
        modules.append(modules_on(world, np.column_stack([np.full(len(tables), index), tables])))
        counts.append(np.bincount(stand_ins.ravel()))
        runs = (
            stand_ins.reshape(array.rows, -1)
            if system.stringing == "across"
            else stand_ins.transpose(0, 2, 1).reshape(-1, array.spec.columns)
        )
        for run, repeats in zip(*np.unique(runs, axis=0, return_counts=True), strict=True):
            strings += [
                (some + first, each, n * int(repeats))
                for some, each, n in _strings(run, system.modules_per_string)
            ]
    return Sample(np.concatenate(modules), np.concatenate(counts), strings)
