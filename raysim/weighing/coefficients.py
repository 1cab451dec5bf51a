"""What tracing hands to weighing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..backends.interface import BackendArray
from ..model.signatures import Slots


class StoredSlots(NamedTuple):
    """The slots of the two passes, and the *terms* that they make up.

    A term is a source of light in one slot. The direct sun's come first, then the scattered
    sun's, then the sky's, which has the scattered sun's slots over again:

        | direct sun, by direct slot | scattered sun, by scattered slot | sky, by scattered slot |
    """

    direct: Slots
    scattered: Slots

    @property
    def direct_terms(self) -> slice:
        """The sun as the receiver itself sees it, straight or in a mirror."""
        return slice(0, len(self.direct.kept))

    @property
    def sun_terms(self) -> slice:
        """The sun by way of a matt or rough surface."""
        start = self.direct_terms.stop
        return slice(start, start + len(self.scattered.kept))

    @property
    def sky_terms(self) -> slice:
        start = self.sun_terms.stop
        return slice(start, start + len(self.scattered.kept))

    @property
    def term_signatures(self) -> NDArray:
        """[term]: the signature of each."""
        return np.r_[self.direct.kept, self.scattered.kept, self.scattered.kept]


class Span(NamedTuple):
    """A run of time."""

    steps: slice  # of all the weather's
    lit: NDArray  # the steps in it that are weighed


class Terms(NamedTuple):
    """What reaches the receivers by each term, before any colour has taken its share.

    A sun's term is W/m² for each W/m² that faces the sun. A sky's term is W/m².
    """

    replicates: BackendArray  # [step, term, replicate, receiver]
    arriving: BackendArray  # [step, receiver, term]: their mean
    after_response: BackendArray  # the same, after the receivers' angular response


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One block of receivers over one span."""

    receivers: slice  # of all those that are being traced
    span: Span
    slots: StoredSlots
    terms: dict[str, Terms]  # by sky model; empty if the span has no light
    replicates: int
    paths: NDArray  # [receiver]: behind each of its readings


@dataclass(frozen=True, eq=False)
class PeriodCoefficients:
    """One block of receivers over the whole period, with no time axis."""

    arriving: BackendArray  # [receiver, replicate, slot, column]
    after_response: BackendArray
    spectra: NDArray  # [slot, column, bin]: Wh/m² for a coefficient of 1
    months: NDArray  # [column], from 0
    paths: NDArray  # [receiver]
    unseen: NDArray  # [receiver], Wh/m²: a further standard error, which no replicate shows
