"""A model loaded on a back end: what every trace of it starts from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from numpy.typing import NDArray

from ..backends.interface import Backend, BackendArray, Tracer
from ..model.building import Model, with_moving_sun
from ..progress import COMPILING, Progress
from ..threads import one_blas_thread
from ..weighing.coefficients import StoredSlots
from ..weighing.gains import Quantities, gains_of
from .node_fit import NodeFit, node_fit
from .pilot import choose_stored_slots
from .plan import Plan, Resolution, make_plan, sunshine_at_nodes
from .stencil import Stencil, make_stencil
from .sums import Columns, Sums

_STENCIL_STEPS_KEPT = 40_000  # about 100 MB of sky radiance


@dataclass(frozen=True, eq=False)
class Tracing:
    """It also keeps what one block of receivers has worked out and the next would need again."""

    model: Model
    tracer: Tracer
    slots: StoredSlots
    seed: int
    progress: Progress
    resolution: Resolution | None = None  # in place of the one that the target implies
    has_straight_sun: bool = True  # else the direct pass keeps its glints alone
    _plans: dict[Resolution, Plan] = field(default_factory=dict)
    _fits: dict[Plan, NodeFit] = field(default_factory=dict)
    _stencils: dict[tuple[Plan, bytes], Stencil] = field(default_factory=dict)
    _gains: dict[tuple[int, bytes], BackendArray] = field(default_factory=dict)

    def for_free_receivers(self) -> "Tracing":
        """For maps and free sensors, where the sun moves within a step unless told otherwise."""
        if self.model.accuracy.moving_sun != "free":
            return self
        moving = replace(self, model=with_moving_sun(self.model))
        if len(self.model.survey.world.skyline):  # then the steps' own light is not the same
            return replace(moving, _plans={}, _stencils={}, _gains={})
        return moving

    def plan(self, resolution: Resolution) -> Plan:
        if resolution not in self._plans:
            plan = make_plan(self.model, resolution, self.slots.scattered, self.seed)
            self._plans[resolution] = plan
        return self._plans[resolution]

    def columns(self, plan: Plan, sums: Sums, chosen: NDArray | None, *, fitted: bool) -> Columns:
        """The means of a plan's sums. Its sun nodes are `fitted` unless they are all the steps."""
        columns = sums.by_column(chosen, plan.column_scales)
        nodes = plan.sun_nodes
        if not fitted or nodes is None or nodes.neighbours == 1:
            return columns
        if plan not in self._fits:
            sunshine = sunshine_at_nodes(self.model, nodes)
            self._fits[plan] = node_fit(self.tracer.xp, nodes.nodes, sunshine)
        suns = slice(plan.first_sun_column, None)
        arriving, responded = columns
        arriving[suns], at_suns = self._fits[plan].fitted(
            arriving[suns], None if responded is None else responded[suns]
        )
        if responded is not None:
            responded[suns] = at_suns
        return columns

    def stencil(self, plan: Plan, steps: NDArray, *, always_keep: bool = False) -> Stencil:
        """The stencil of these lit steps. It is kept only if the whole series' would fit."""
        key = (plan, steps.tobytes())
        stencil = self._stencils.get(key)
        if stencil is None:
            stencil = make_stencil(self.tracer.xp, self.model, self.slots, plan, steps)
        all_steps = len(self.model.lit_steps) * len(self.model.skies) * len(self._plans)
        if always_keep or all_steps <= _STENCIL_STEPS_KEPT:
            self._stencils[key] = stencil
        return stencil

    def broadband_gains(self, case: int, steps: NDArray) -> BackendArray:
        """[step, term]: all that is needed of a case's colours to judge an error."""
        key = (case, steps.tobytes())
        if key not in self._gains:
            model = self.model
            gains = gains_of(
                self.tracer.xp, model.scenery, self.slots, model.cases[case], steps, Quantities()
            )
            self._gains[key] = gains.irradiance
        return self._gains[key]


@contextmanager
def start_tracing(model: Model, backend: Backend, progress: Progress) -> Iterator[Tracing]:
    """Load the model on the back end, and run the pilot that chooses the slots."""
    progress.begin(COMPILING if backend.must_compile else "Preparing", 1)
    with one_blas_thread():
        tracer = backend.start(model.scenery)
        yield Tracing(
            model=model,
            tracer=tracer,
            slots=choose_stored_slots(model, tracer),
            seed=model.accuracy.seed,
            progress=progress,
        )
