"""A reverse-osmosis unit as an uncertain linear plant (Ben Chaabene and Ouelhazi 2022).

Its inputs are two settings, and its outputs the flow and the salinity. The chapter gives no units,
so they are relative, and its time is taken to be in seconds. It gives no switching law either:
`feedback` is our own, a sliding mode on the outputs with a boundary layer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

# Section 3.1: x' = (A + ΔA) x + B u, and y = C x. The reference model has A itself.
A = np.array([[-1, 1, 0, 0], [-2.25, -1.5, 0, 0], [0, 0, -1, 1], [0, 0, -4.62, -3.23]])
B = np.array([[2.5, 0], [0, -0.56], [0, -0.2], [-0.81, 0]])
C = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0]])
UNCERTAINTY = np.array([[0.09, 0, 0, 0], [0.81, 0.78, 0, 0], [0, 0, 0.09, 0], [0, 0, 1.66, 1.68]])
OUTPUTS = ("flow", "salinity")

_TO_SURFACE = np.linalg.solve(C @ B, C)  # so that each input moves one part of the surface alone
_GAIN = 3.0
_LAYER = 0.01  # about the surface, within which the switching is smooth


class Responses(NamedTuple):
    """Each is [time, flow or salinity]."""

    reference: NDArray
    open_loop: NDArray
    controlled: NDArray

    def peak_error(self, outputs: NDArray) -> NDArray:
        """[flow or salinity]: the furthest from the reference, over the reference's own peak."""
        peaks = np.maximum(np.abs(self.reference).max(axis=0), 1e-30)
        return np.abs(outputs - self.reference).max(axis=0) / peaks


def feedback(state: NDArray, reference: NDArray) -> NDArray:
    """What the law adds to the two inputs."""
    surface = _TO_SURFACE @ (state - reference)
    return -_GAIN * np.abs(state).sum() * np.clip(surface / _LAYER, -1, 1)


def respond(
    seconds: NDArray,
    setting: Callable[[float], float],
    uncertainty: Callable[[float], NDArray],
    longest_step: float = np.inf,
    lead_in: float = 0.0,
) -> Responses:
    """At these rising times, from rest `lead_in` seconds before the first.

    Both inputs have the `setting`, and ΔA is `uncertainty`.
    """

    def rates(time: float, states: NDArray) -> NDArray:
        reference, open_loop, controlled = states.reshape(len(Responses._fields), -1)
        plant = A + uncertainty(time)
        driven = B.sum(axis=1) * setting(time)
        corrected = driven + B @ feedback(controlled, reference)
        return np.concatenate(
            [A @ reference + driven, plant @ open_loop + driven, plant @ controlled + corrected]
        )

    at_rest = np.zeros(len(Responses._fields) * len(A))
    span = (seconds[0] - lead_in, seconds[-1])
    options = {"t_eval": seconds, "max_step": longest_step, "rtol": 1e-6, "atol": 1e-9}
    states = solve_ivp(rates, span, at_rest, "LSODA", **options).y  # the law makes it stiff
    return Responses(*(each.T @ C.T for each in np.split(states, len(Responses._fields))))
