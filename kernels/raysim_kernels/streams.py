"""The random numbers of a path: which dimension of a Sobol point decides what.

Each vertex has one point of a sequence that is scrambled for it alone. The first dimensions are the
best stratified, so they go to what matters most:

    dimension                      0      1      2      3      4      5        6       7
    receiver                       fan    across lean   along         horizon  mirror  member
    receiver that draws its view   view   fan    across lean   along  horizon  mirror  member
    any later vertex               direction     lobe   roulette      horizon  mirror

A receiver's direction *fans* out about its rows, and *leans* along them. Its place is *across* and
*along* them. In a pass that gathers no scattered light, `along` takes the dimension of the fan.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from .device import device
from .sampling import mix, shuffled, sobol

VIEW_DIMENSION = 0
# These four count from the first that the view leaves.
FAN_DIMENSION = 0
ACROSS_DIMENSION = 1
LEAN_DIMENSION = 2
ALONG_DIMENSION = 3

DIRECTION_DIMENSIONS = 0  # the first of a pair
LOBE_DIMENSION = 2
ROULETTE_DIMENSION = 3
HORIZON_DIMENSION = 5
MIRROR_DIMENSION = 6
MEMBER_DIMENSION = 7

# `sobol` mixes a seed with the number of a dimension, so bounces are numbered from beyond those.
_FIRST_BOUNCE = 8


class Sampler(NamedTuple):
    """The Sobol point of one vertex.

    The tables are not part of it: an array in a record that changes along the path costs registers.
    """

    number: int  # its index in the sequence
    seed: int  # of its scramble


@device
def draw(tables: NDArray, sampler: Sampler, dimension: int) -> float:
    """One coordinate of the point, inside (0, 1)."""
    return sobol(tables, sampler.number, dimension, sampler.seed)


@device
def next_sampler(sampler: Sampler, path: int, bounce: int) -> Sampler:
    """The next vertex's point: from a new scramble and a new order, so that it is independent."""
    seed = mix(sampler.seed, bounce + _FIRST_BOUNCE)
    return Sampler(shuffled(path, seed), seed)
