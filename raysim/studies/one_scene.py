"""What the studies of a single scene share: their checks, their provenance and their file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ..backends.interface import Backend
from ..energy.devices import Device
from ..errors import InputError, blame, collect_warnings
from ..files.reading import track_inputs
from ..files.writing import check_output
from ..optics.bins import broadband
from ..progress import Progress, progress_bar
from ..results.opening import save_result
from ..results.provenance import provenance
from ..results.store import Attribute
from ..scene.schema import Scene, inputs_of, source_of
from ..verification import on_backend
from ..weather.days import days_by_month
from ..weather.record import Weather


def variable(dims: str | tuple[str, ...], values: ArrayLike, units: str, text: str) -> xr.Variable:
    return xr.Variable(dims, values, {"units": units, "long_name": text})


def rear_response(device: Device) -> NDArray:
    """[bin]: what its rear makes of the light, as AM1.5G's W/m²."""
    rear = device.rear.sum(axis=1)
    if not rear.any():
        raise InputError(
            "devices.0 has a dead rear, which makes nothing of its light. Give it a bifaciality."
        )
    return rear / broadband(rear)


@dataclass(frozen=True, eq=False)
class Study:
    scene: Scene
    kind: str
    path: Path | None
    inputs: dict[Path, str]
    warnings: list[str]
    attrs: dict[str, Attribute] = field(default_factory=dict)  # further ones for its result

    def daylit(self, weather: Weather) -> Weather:
        """The study's weather, which is noted. It is refused if it is all dark."""
        if not np.nansum(weather.ghi):
            raise InputError("the weather has no daylight. Choose another period.")
        self.attrs["latitude"] = weather.place.latitude
        self.attrs["longitude"] = weather.place.longitude
        self.attrs["covered_days"] = float(days_by_month(weather).sum())
        return weather

    def summable(self, weather: Weather) -> Weather:
        """As `daylit`, for a study of totals over time."""
        if not weather.timeline.has_totals:
            raise InputError(
                "the weather is irregular instants, which have no totals. Give a year."
            )
        return self.daylit(weather)

    def run(
        self,
        work: Callable[[Backend, Progress], xr.Dataset],
        backend: str,
        device: int | None,
        progress: bool,
    ) -> xr.Dataset:
        """What the work gives, with its provenance; saved if there is a path."""
        if self.path:
            check_output(self.path, self.inputs)

        def run_on(chosen: Backend) -> xr.Dataset:
            with progress_bar(progress) as bar:
                return work(chosen, bar).assign_attrs(backend=chosen.name, device=chosen.device)

        result = on_backend(backend, device, run_on, progress)
        result.attrs |= provenance(self.scene, self.inputs, self.warnings, self.kind) | self.attrs
        if self.path:
            save_result(result, self.path)
        return result


@contextmanager
def study_of(scene: Scene, kind: str, path: Path | None) -> Iterator[Study]:
    """Within it, errors name the scene's file, and warnings and inputs are kept for the result."""
    with blame(source_of(scene)), collect_warnings() as warnings, track_inputs() as inputs:
        inputs |= inputs_of(scene)
        yield Study(scene, kind, path, inputs, warnings)
