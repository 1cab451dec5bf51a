"""The narrow interface behind which the back ends stand."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple, Protocol, TypeAlias

from numpy.typing import NDArray

from ..errors import InputError
from ..geometry.receivers import Receivers
from ..model.scenery import Scenery
from ..model.signatures import Slots
from ..sky.patches import Patches
from ..threads import Item, Value, in_order

NO_SKY = -1  # the sky column of a view that gathers suns alone
BackendArray: TypeAlias = Any  # NumPy's or CuPy's, as the tracer's `xp` is
_RAYS_IN_A_DRAWN_PATH = 10.0  # it has fewer, but each is slow, since no two paths share a pose
_RAYS_IN_A_WALK = 2


class GpuError(InputError):
    """The GPU cannot be used. `no_gpu` says that this machine simply has none."""

    def __init__(self, message: str, no_gpu: bool = False) -> None:
        super().__init__(message, "")
        self.no_gpu = no_gpu


class Views(NamedTuple):
    """A view is a pose, with the run of suns and the sky columns that its paths gather into.

    Every field is [view].
    """

    pose: NDArray
    first_sun: NDArray
    sun_count: NDArray
    sky_column: NDArray  # of the first patch, or NO_SKY
    stream: NDArray  # views with the same stream draw the same random numbers


class Draws(NamedTuple):
    """For totals with no time axis: each path draws one view, and weighs its light there."""

    sun_weights: NDArray  # [sun]
    sky_rows: NDArray  # [view]: its row of `sky_weights`
    sky_weights: NDArray  # [row, patch and horizon band]; all go to the view's one sky column
    by_receiver: bool = False  # each path takes its receiver's view instead


@dataclass(frozen=True, eq=False)
class TracePass:
    """Which light to gather, and into which column of the sums."""

    poses: NDArray  # [pose, motion, tilt or turn], degrees
    views: Views
    suns: NDArray  # [sun, xyz]
    sun_columns: NDArray  # [sun]
    columns: int
    patches: Patches
    slots: Slots
    seed: int
    direct: bool  # the suns as the receiver itself sees them, straight or in a mirror
    scattered: bool  # the sky, and the suns by way of any matt or rough surface
    horizon_band: bool = False
    glints: bool = False  # of the direct light, the part that is mirrored
    draws: Draws | None = None

    @property
    def cost(self) -> float:
        """Roughly the rays in one path of every view."""
        if self.draws:
            return _RAYS_IN_A_DRAWN_PATH
        walks = len(self.views.pose) if self.scattered else 0
        return float(len(self.suns) + _RAYS_IN_A_WALK * walks)


class Tracer(Protocol):
    """A back end, holding one scenery. Sums are [receiver, replicate, channel, slot, column]."""

    xp: ModuleType  # NumPy or CuPy: the module of the sums, which also weighs them
    unit: float  # what a path of weight 1 adds to a sum
    threads: int  # that may trace and weigh through it at once
    rays_per_call: float  # a measure of work that keeps `add_paths` to a second or so

    def enter_thread(self) -> None:
        """A thread must call this before it uses the back end, unless it chose it."""

    def rays(self) -> int:
        """How many it has traced so far."""

    def memory(self) -> int:
        """Bytes that one block's sums may take."""

    def zeros(self, shape: tuple[int, ...]) -> BackendArray:
        """Sums to which no path has been added."""

    def add_paths(
        self,
        sums: BackendArray,
        trace_pass: TracePass,
        receivers: Receivers,
        chosen: NDArray,
        paths: range,
    ) -> None:
        """Walk these paths in every view and replicate of the chosen receivers."""

    def to_host(self, array: BackendArray) -> NDArray:
        """The array as NumPy's."""


class Backend(NamedTuple):
    """A way to trace, not yet given a scenery."""

    name: str
    device: str  # the card, or how many threads
    start: Callable[[Scenery], Tracer]
    start_plant: Callable[[Scenery], Any]  # gives `plant_interface.PlantKernels`
    has_strings: Callable[[], bool]  # whether those need no compiling
    must_compile: bool = False
    overlaps: bool = False  # whether two threads gain by using it at once


def on_threads(
    tracer: Tracer, work: Callable[[Item], Value], items: Iterable[Item]
) -> Iterator[Value]:
    """Like `map`, on as many threads as may use the tracer at once."""

    def entered(item: Item) -> Value:
        tracer.enter_thread()
        return work(item)

    return in_order(entered, items, tracer.threads)
