"""All that a scene asks for."""

from collections.abc import Iterator

from ..results.store import Entries, Store
from ..tracing.series import lit_spans
from ..tracing.start import Tracing
from .axes import axes_entries
from .background import in_background
from .cells import measure_cells
from .maps import measure_map
from .modules import measure_modules
from .plant import is_plant_compiled, measure_plant
from .plant_light import measure_every_module
from .sensors import measure_sensors


def _make_spectra(tracing: Tracing) -> None:
    """While the first rays are traced. The light keeps them for when the weighing asks."""
    model = tracing.model
    light = model.cases[0].light
    if model.output.time_series and light.keeps_all_spectra:
        for steps in lit_spans(model):
            tracing.progress.nudge(0)  # where it can be stopped
            light.spectra(steps)


def _whole_plant(tracing: Tracing) -> list[Entries]:
    return list(measure_plant(tracing))


def measure(tracing: Tracing) -> Iterator[Entries]:
    """Every case's result, a little at a time, so that it can stream to a file."""
    yield from axes_entries(tracing.model)
    is_ready = is_plant_compiled(tracing)
    with (
        in_background(tracing, _make_spectra) as wait_for_spectra,
        in_background(tracing, _whole_plant, may_start=is_ready) as of_the_plant,
    ):
        yield from measure_sensors(tracing)
        yield from measure_modules(tracing)
        yield from measure_map(tracing)
        yield from measure_cells(tracing)
        yield from measure_every_module(tracing)
        yield from of_the_plant()
        wait_for_spectra()


def measure_in_memory(tracing: Tracing) -> list[Store]:
    """Each case's whole result."""
    stores = [Store() for _ in tracing.model.cases]
    for entries in measure(tracing):
        stores[entries.case].add(entries)
    return stores
