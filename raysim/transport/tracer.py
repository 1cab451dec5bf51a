"""The narrow interface behind which the back ends stand."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from ..errors import InputError
from ..geometry.receivers import Receivers
from ..sky.patches import Patches
from .signatures import Slots

NO_SKY = -1
NO_RESPONSE = -1


class GpuError(InputError):
    """The GPU cannot be used. `no_gpu` says that this machine simply has none."""

    def __init__(self, message: str, no_gpu: bool = False) -> None:
        super().__init__(message, "")
        self.no_gpu = no_gpu


class Views(NamedTuple):
    """A view is a pose, with the run of suns and the sky columns that its paths gather into."""

    pose: NDArray
    first_sun: NDArray
    sun_count: NDArray
    sky_column: NDArray  # of the first patch, or NO_SKY
    stream: NDArray  # views with the same stream draw the same random numbers


class Draws(NamedTuple):
    """For totals with no time axis: each path draws one view, and weighs its light there."""

    sun_weights: NDArray  # [sun]
    sky_rows: NDArray  # [view]
    sky_weights: NDArray  # [row, patch and horizon band]; all go to the view's one sky column


@dataclass(frozen=True, eq=False)
class TracePass:
    """Which light to gather, and into which column of the sums."""

    poses: NDArray  # [pose, tracker, tilt or turn]
    views: Views
    suns: NDArray  # [sun, xyz]
    sun_columns: NDArray
    columns: int
    patches: Patches
    slots: Slots
    seed: int
    direct: bool  # the suns as the receiver itself sees them, straight or in a mirror
    scattered: bool  # the sky, and the suns by way of any matt or rough surface
    horizon_band: bool = False
    draws: Draws | None = None

    @property
    def cost(self) -> float:
        """Roughly the rays in one path of every view."""
        if self.draws:
            return 10.0  # few rays, but each is slow
        return float(len(self.suns) + 2 * self.scattered * len(self.views.pose))


@dataclass(frozen=True, eq=False)
class Block:
    """Receivers that are traced together."""

    receivers: Receivers
    responses: NDArray  # [receiver]: into the scenery's, or NO_RESPONSE
    channels: int = 1  # 2 to keep the light after the angular response beside that before it

    def __len__(self) -> int:
        return len(self.receivers)

    def __getitem__(self, chosen: slice | NDArray) -> "Block":
        return Block(self.receivers[chosen], self.responses[chosen], self.channels)


class Tracer(Protocol):
    """A back end, holding one scenery. Sums are [receiver, replicate, channel, slot, column]."""

    xp: Any  # NumPy or CuPy: the module of the sums, which also weighs them
    unit: float  # what a path of weight 1 adds to a sum
    threads: int  # that may trace and weigh through it at once
    rays_per_call: float  # a measure of work that keeps `add_paths` to a second or so

    def rays(self) -> int:
        """How many it has traced so far."""

    def memory(self) -> int:
        """Bytes that one block's sums may take."""

    def zeros(self, shape: tuple[int, ...]) -> Any: ...

    def add_paths(
        self, sums: Any, trace_pass: TracePass, block: Block, chosen: NDArray, paths: range
    ) -> None:
        """Walk these paths in every view and replicate of the chosen receivers."""

    def to_host(self, array: Any) -> NDArray: ...
