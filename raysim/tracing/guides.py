"""Totals of very many modules, each traced only for how it differs from the others.

Modules of one kind get the same random numbers, so most of their noise is the same too. A sample of
them, the *guides*, shows that noise: they are traced with those numbers, and again to the full
target with numbers of their own. The difference between the two has a mean of 0, so it can be taken
off any module's sums with no bias. It is a control variate. A module whose surroundings are like no
other's gains nothing, and just gets the paths that it would have had.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import evenly, hashed_shares
from ..backends.interface import BackendArray, TracePass, Tracer
from ..geometry.receivers import Receivers
from .convergence import round_up_paths
from .sums import Sums

_FEWEST_GUIDED = 1024  # of a kind: with fewer, the guides would cost what they save
FIRST_GUIDED_PATHS = 8  # in each replicate
_GUIDE_RANGE = (128, 512)  # so that the error which all share is under a seventh of the target
_MODULES_FOR_A_GUIDE = 16
# A difference that shows in a share p of n paths is missed with a chance of exp(-n p). The RMS of
# what is missed, p exp(-n p / 2), is at most 2 / (e n).
_UNSEEN = 2 / np.e


class Channels(NamedTuple):
    """Each is [..., replicate, slot, column]."""

    arriving: BackendArray
    after_response: BackendArray


class Run(NamedTuple):
    """Receivers that are traced together."""

    receivers: Receivers
    are_alike: bool = False  # and so many that guides pay


def runs_of(receivers: Receivers, kinds: NDArray) -> tuple[list[Run], NDArray]:
    """A run for each large kind and one for the rest, and each receiver's place in all of them."""
    _, own, sizes = np.unique(kinds, return_inverse=True, return_counts=True)
    keys = np.where(sizes[own] >= _FEWEST_GUIDED, own, -1)
    runs = [Run(receivers[keys == key], are_alike=key >= 0) for key in np.unique(keys)]
    return runs, np.argsort(np.argsort(keys, kind="stable"))


def guides_among(receivers: Receivers) -> Receivers:
    count = np.clip(len(receivers) // _MODULES_FOR_A_GUIDE, *_GUIDE_RANGE)
    return receivers[evenly(len(receivers), int(count))]


def with_one_stream(receivers: Receivers, stream: int) -> Receivers:
    return replace(receivers, streams=np.full(len(receivers), stream))


def unseen_error(paths: NDArray) -> NDArray:
    """The relative error that replicates cannot show, with so many paths in all of them."""
    return _UNSEEN / paths


def spread(errors: NDArray, streams: NDArray, replicates: int) -> NDArray:
    """[receiver, replicate]: deviations with a mean of 0 and these standard errors."""
    lots = hashed_shares(0, streams[:, None] * replicates + np.arange(replicates))
    signs = np.where(lots > np.median(lots, axis=1, keepdims=True), 1, -1)
    return signs * errors[:, None] * np.sqrt(replicates - 1)


class Guides:
    """What to add to the means of receivers that have the guides' shared random numbers."""

    def __init__(
        self, tracer: Tracer, trace_pass: TracePass, guides: Receivers, converged: Channels
    ) -> None:
        """`converged` is their mean light, by their own random numbers."""
        self.stream = int(guides.streams[0]) ^ 1  # none of their own
        self._xp = tracer.xp
        self._converged = converged
        replicates = len(converged.arriving)
        self._sums = Sums(tracer, trace_pass, with_one_stream(guides, self.stream), replicates)
        self._corrections: dict[int, Channels] = {}

    def _correction(self, paths: int) -> Channels:
        """The guides stop at every count that `round_up_paths` gives, since they cannot go back."""
        while paths > self._sums.paths[0]:
            more = round_up_paths(np.maximum(self._sums.paths + 1, min(FIRST_GUIDED_PATHS, paths)))
            more = np.minimum(more, paths)
            self._sums.extend(more)
            self._corrections[int(more[0])] = Channels(
                self._converged.arriving - self._sums.by_receiver().mean(axis=0),
                self._converged.after_response
                - self._sums.by_receiver(after_response=True).mean(axis=0),
            )
        return self._corrections[paths]

    def corrections(self, paths: NDArray) -> tuple[Channels, NDArray]:
        """One for each distinct count of paths, and which of them each of `paths` takes."""
        counts, own = np.unique(paths, return_inverse=True)
        each = [self._correction(count) for count in counts.tolist()]
        fields = zip(*each, strict=True)
        return Channels(*(self._xp.stack(field) for field in fields)), own
