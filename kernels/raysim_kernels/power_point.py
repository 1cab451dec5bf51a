"""How an inverter's input looks for its maximum power (Kechiche and Sammouda 2022, section 5).

A *curve* is the power at evenly spaced settings, such as voltages, from 0. A *place* is a setting
counted in the curve's points. Between the points the power is a straight line. This runs on the
CPU alone, since each step starts where the last one ended.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from .cache import cached_here
from .device import device

GLOBAL = 0
PERTURB_OBSERVE = 1
FUZZY = 2

_TURNS_TO_SETTLE = 4
_SETTLED_MOVES = 16  # over which the power is averaged: four cycles of perturb and observe
_LEAST_FUZZY_MOVE = 1 / 8  # of the step. With no move there would be no slope to read
# The chapter prints no rules, so these are our own. The rows are a falling, a level and a rising
# power, and the columns the same for the change of that slope. Each gives a move, in steps: a whole
# one uphill, a short one where the slope is fading, and at the top a nudge back against the drift.
_FUZZY_RULES = np.array([[-1, -1, -0.25], [-0.25, 0, 0.25], [0.25, 1, 1]])


class Controller(NamedTuple):
    """Its lengths are in points of the curve."""

    method: int
    step: float
    low: float  # the window
    high: float


@device
def _power_at(curve: NDArray, place: float) -> float:
    below = min(int(place), len(curve) - 2)
    return curve[below] + (curve[below + 1] - curve[below]) * (place - below)


@device
def _stay(curve: NDArray, place: float, share: float, dwell: NDArray) -> None:
    """Count a share of the time there, unless the strings would draw power."""
    if _power_at(curve, place) > 0:
        below = min(int(place), len(curve) - 2)
        dwell[below] += share * (below + 1 - place)
        dwell[below + 1] += share * (place - below)


@device
def _membership(value: float, grade: int) -> float:
    """Of the triangular set about -1, 0 or 1, by its grade from 0. The outer ones stay at 1."""
    return max(1 - abs(min(max(value, -1.0), 1.0) - (grade - 1)), 0.0)


@device
def _fuzzy_move(slope: float, change: float) -> float:
    """In steps, by Sugeno's weighted mean. The slope is d ln P / d ln V, so it has no scale."""
    move = 0.0
    for row in range(3):
        for column in range(3):
            weight = _membership(slope, row) * _membership(change, column)
            move += weight * _FUZZY_RULES[row, column]
    return math.copysign(max(abs(move), _LEAST_FUZZY_MOVE), move)


@device
def _highest(curve: NDArray, controller: Controller) -> float:
    """The place of the most power within the window."""
    best = controller.low
    if _power_at(curve, controller.high) > _power_at(curve, best):
        best = controller.high
    for point in range(math.ceil(controller.low), int(controller.high) + 1):
        if curve[point] > _power_at(curve, best):
            best = float(point)
    return best


@device
def _open_circuit(curve: NDArray) -> float:
    """The first point past the last that gives power."""
    point = len(curve) - 1
    while point > 0 and curve[point - 1] <= 0:
        point -= 1
    return float(point)


def _settle(
    curve: NDArray,
    controller: Controller,
    start: float,
    share: float,
    dwell: NDArray,
    path: NDArray,
) -> float:
    """Climb from a place until it only swings about a peak, and return where it ends.

    `dwell` [point] gains that share of the time, spread over those swings. `path` [move] takes as
    many of the places on the way as it has room for.
    """
    method, step, low, high = controller
    best = _highest(curve, controller)
    if method == GLOBAL or _power_at(curve, best) <= 0:
        _stay(curve, best, share, dwell)
        path[:1] = best
        return best

    place = min(max(min(start, _open_circuit(curve)), low), high)
    watts = _power_at(curve, place)
    move = -step
    slope = 0.0
    turns = 0
    moves = 0
    settled_moves = 0
    while settled_moves < _SETTLED_MOVES:
        path[moves : moves + 1] = place
        moves += 1
        reached = min(max(place + move, low), high)
        found = _power_at(curve, reached)
        if found <= 0 and reached > low:  # past open circuit
            next_move = -step
        elif reached == place or found <= 0:  # at an edge of the window
            next_move = -move
        elif method == FUZZY:
            new_slope = (found - watts) / (reached - place) * reached / found
            next_move = step * _fuzzy_move(new_slope, new_slope - slope)
            slope = new_slope
        else:
            next_move = move if found > watts else -move
        turns += next_move * move < 0
        place = reached
        watts = found
        move = next_move
        if turns >= _TURNS_TO_SETTLE:
            _stay(curve, place, share / _SETTLED_MOVES, dwell)
            settled_moves += 1
    return place


def _follow(
    curves: NDArray,
    controller: Controller,
    start: float,
    is_dawn: NDArray,
    before_scan: NDArray,
    dwell: NDArray,
) -> float:
    """Take one input through [step, point] curves, and return the place at which it ends.

    It fills in `dwell` [step, point], the share of each step that is spent at each point.
    `before_scan` [step] is the share that passes before a scan finds the highest peak.
    """
    no_path = np.zeros(0)
    place = start
    for step in range(len(curves)):
        curve = curves[step]
        if is_dawn[step]:
            place = math.inf
        place = settle(curve, controller, place, before_scan[step], dwell[step], no_path)
        if before_scan[step] < 1:
            scanned = _highest(curve, controller)
            place = settle(curve, controller, scanned, 1 - before_scan[step], dwell[step], no_path)
    return place


with cached_here():
    settle = njit(cache=True, nogil=True)(_settle)
    follow = njit(cache=True, nogil=True)(_follow)
