"""A model loaded on a back end: what every trace of it starts from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from numpy.typing import NDArray

from ..backends.interface import Backend, BackendArray, TracePass, Tracer
from ..model.building import Model, with_moving_sun
from ..progress import COMPILING, Progress
from ..threads import Memo, one_blas_thread
from ..weighing.coefficients import StoredSlots
from ..weighing.gains import Quantities, gains_of
from .node_fit import NodeFit, node_fit
from .pilot import choose_stored_slots
from .plan import Plan, Resolution, make_plan, sunshine_at_nodes
from .stencil import Stencil, make_stencil

_STENCIL_STEPS_KEPT = 40_000  # about 100 MB of sky radiance


@dataclass(frozen=True, eq=False)
class Tracing:
    """It also keeps what one block of receivers has worked out and the next would need again."""

    model: Model
    backend: Backend
    tracer: Tracer
    slots: StoredSlots
    seed: int
    progress: Progress
    resolution: Resolution | None = None  # in place of the one that the target implies
    # Without straight sun there is no direct pass, and its glints count as scattered light.
    has_straight_sun: bool = True
    _plans: Memo = field(default_factory=Memo)
    _kept: Memo = field(default_factory=Memo)

    def for_free_receivers(self) -> "Tracing":
        """For maps and free sensors, where the sun moves within a step unless told otherwise."""
        if self.model.accuracy.moving_sun != "free":
            return self
        moving = replace(self, model=with_moving_sun(self.model))
        if len(self.model.survey.world.skyline):  # then the steps' own light is not the same
            return replace(moving, _plans=Memo(), _kept=Memo())
        return moving

    def for_cases(self, numbers: list[int]) -> "Tracing":
        """For just these of the model's cases, which are then numbered from 0."""
        if len(numbers) == len(self.model.cases):
            return self
        model = replace(self.model, cases=[self.model.cases[number] for number in numbers])
        return replace(self, model=model, _plans=Memo(), _kept=Memo())

    def plan(self, resolution: Resolution) -> Plan:
        make = partial(make_plan, self.model, resolution, self.slots.scattered, self.seed)
        return self._plans.get(resolution, make)

    def scattered_pass(self, plan: Plan) -> TracePass:
        """The plan's. A pool's glints are smooth enough for the nodes, and share their check."""
        if self.has_straight_sun:
            return plan.trace_pass
        return self._kept.get(("glints", plan), lambda: replace(plan.trace_pass, glints=True))

    def fit(self, plan: Plan) -> NodeFit | None:
        """That of the plan's sun nodes, or None if they are all the sunny steps."""
        nodes = plan.sun_nodes
        if nodes is None or nodes.neighbours == 1:
            return None

        def make() -> NodeFit:
            return node_fit(self.tracer.xp, nodes.nodes, sunshine_at_nodes(self.model, nodes))

        return self._kept.get(("fit", plan), make)

    def stencil(self, plan: Plan, steps: NDArray, *, always_keep: bool = False) -> Stencil:
        """The stencil of these lit steps. It is kept only if the whole series' would fit."""
        key = ("stencil", plan, steps.tobytes())
        make = partial(make_stencil, self.tracer.xp, self.model, self.slots, plan, steps)
        all_steps = len(self.model.lit_steps) * len(self.model.skies) * len(self._plans)
        if always_keep or all_steps <= _STENCIL_STEPS_KEPT or key in self._kept:
            return self._kept.get(key, make)
        return make()

    def broadband_gains(self, case: int, steps: NDArray) -> BackendArray:
        """[step, term]: all that is needed of a case's colours to judge an error."""
        model = self.model

        def make() -> BackendArray:
            own = model.cases[case]
            gains = gains_of(self.tracer.xp, model.scenery, self.slots, own, steps, Quantities())
            return gains.irradiance

        return self._kept.get(("gains", case, steps.tobytes()), make)


@contextmanager
def start_tracing(model: Model, backend: Backend, progress: Progress) -> Iterator[Tracing]:
    """Load the model on the back end, and run the pilot that chooses the slots."""
    progress.begin(COMPILING if backend.must_compile else "Preparing", 1)
    with one_blas_thread():
        tracer = backend.start(model.scenery)
        yield Tracing(
            model=model,
            backend=backend,
            tracer=tracer,
            slots=choose_stored_slots(model, tracer),
            seed=model.accuracy.seed,
            progress=progress,
        )
