"""The bifacial factors that PVsyst, SAM and pvlib ask for, from tracing with and without causes."""

import contextvars
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..arithmetic import on_parabola, ratio, standard_error
from ..backends.interface import Backend
from ..errors import hold_warnings, warn
from ..model.building import Case, Model, build_case, model_of
from ..progress import Progress
from ..scene.loading import as_scene
from ..scene.schema import Scene
from ..weather.loading import load_weather
from ..weather.record import Weather
from .factor_scenes import one_array, over_grey, without_gaps, without_structure
from .factor_traces import by_period, rear_light, rear_mismatch
from .flat_model import FlatRear, flat_rear
from .one_scene import rear_response, study_of, variable

FACTORS = {
    "structure_shading": "share of the rear's light that racking and frames take",
    "rear_mismatch": "share of the rear's part of the power that its uneven light costs",
    "shed_transparency": "share of all light on the rows that reaches the ground through them",
    "beam_transparency": "the same, for a model that lets only the beam through",
    "transmission_gain": "what that light adds to the rear's, as a share",
    "albedo": "matt grey that gives the device's rear as much current as the real ground",
    "broadband_albedo": "matt grey that gives the rear as much irradiance",
}
_GREYS = (0.1, 0.4, 0.8)  # a parabola through their light gives any other grey's
_FOR_MISMATCH = 0.6
_CLOSES_WITHIN = 0.03
_MUCH_SUN = 0.1  # of the rear's light


class _Cases(NamedTuple):
    whole: Case
    closer: Case  # the same with a tighter target, since the mismatch is a small difference
    greys: list[Case]
    bare: Case  # with no structure
    opaque: Case  # nor any gaps


def _variants(whole: Case, weather: Weather) -> _Cases:
    """The user did not write these scenes, so their warnings are dropped."""
    scene = whole.scene
    with hold_warnings(), tempfile.TemporaryDirectory() as folder:
        greys = [build_case(over_grey(scene, grey), weather) for grey in _GREYS]
        bare = build_case(without_structure(whole.survey), weather)
        opaque = build_case(without_gaps(bare.survey, Path(folder)), weather)
        target = {"accuracy.target": _FOR_MISMATCH * scene.accuracy.target}
        return _Cases(whole, build_case(scene.updated(target), weather), greys, bare, opaque)


def _built(scene: Scene, weather: Weather) -> _Cases:
    whole = build_case(scene, weather)
    rear_response(whole.device_in(0))  # refuses a dead rear
    # A context of its own keeps a temporary file out of the result's inputs.
    return contextvars.Context().run(_variants, whole, weather)


def _at_lit_steps(model: Model, factor: NDArray) -> NDArray:
    """[lit step]: its month's value of a [version, period] factor."""
    return factor[0, 1 + model.months[model.lit_steps]]


def _flat_insolation(model: Model, flat: FlatRear, found: dict[str, NDArray]) -> float:
    """Wh/m² on the rear by the two-dimensional model, with the albedo of each month."""
    albedo = _at_lit_steps(model, found["broadband_albedo"])
    on_ground = flat.from_ground + found["shed_transparency"][0, 0] * flat.through_rows
    unshaded = by_period(model, flat.from_above + albedo * on_ground)[0]
    if by_period(model, flat.straight_sun)[0] > _MUCH_SUN * unshaded:
        warn(
            "Much of the rear's light is the sun's own. What its shadows cost electrically is not "
            "in rear_mismatch: see the electrical shading in a run's loss table."
        )
    return float((1 - found["structure_shading"][0, 0]) * unshaded)


def _variables(found: dict[str, NDArray]) -> dict[str, xr.Variable]:
    variables = {"month": variable("month", np.arange(1, 13), "1", "local calendar month")}
    for name, meaning in FACTORS.items():
        values = found[name][0]
        errors = standard_error(found[name][1:], 0)
        for ending, each, text in (("", values, meaning), ("_error", errors, "its standard error")):
            variables[name + ending] = variable((), each[0], "1", text)
            variables[f"monthly_{name}{ending}"] = variable("month", each[1:], "1", text)
    return variables


def _derived(cases: _Cases, backend: Backend, progress: Progress) -> xr.Dataset:
    model = model_of([cases.whole])
    response = rear_response(cases.whole.device_in(0))
    [whole], [bare], [opaque], greys = (
        rear_light(some, response, backend, progress)
        for some in ([cases.whole], [cases.bare], [cases.opaque], cases.greys)
    )
    flat = flat_rear(model)
    through_gaps = bare.arriving - opaque.arriving
    with np.errstate(invalid="ignore", divide="ignore"):  # in months with no light
        albedo = on_parabola(whole.arriving, [grey.arriving for grey in greys], _GREYS)
        found = {
            "structure_shading": 1 - whole.arriving / bare.arriving,
            "rear_mismatch": rear_mismatch(cases.closer, backend, progress),
            "transmission_gain": through_gaps / opaque.arriving,
            "albedo": on_parabola(whole.useful, [grey.useful for grey in greys], _GREYS),
            "broadband_albedo": albedo,
        }
    own_albedo = _at_lit_steps(model, albedo)
    for name, gain in (("shed", flat.through_rows), ("beam", flat.sun_through_rows)):
        found[f"{name}_transparency"] = ratio(through_gaps, by_period(model, own_albedo * gain))
    found = {name: np.where(whole.arriving[0] > 0, each, np.nan) for name, each in found.items()}

    traced = whole.arriving[0, 0]
    by_flat_model = _flat_insolation(model, flat, found)
    under_perez = _flat_insolation(model, flat_rear(model, "perez"), found)
    if abs(miss := by_flat_model / traced - 1) > _CLOSES_WITHIN:
        warn(
            f"With these factors, pvlib's 2D model is {miss:+.1%} off the traced rear insolation. "
            "No factor stands for a small plant's edges, slopes, objects, what the modules "
            "reflect, or an uneven sky."
        )
    insolations = {
        "rear_insolation": variable((), traced / 1000, "kWh/m2", "traced mean of all modules"),
        "rear_insolation_2d": variable(
            (), by_flat_model / 1000, "kWh/m2", "by pvlib's ants2d with these factors"
        ),
        "rear_insolation_2d_perez": variable(
            (), under_perez / 1000, "kWh/m2", "the same under Perez's sky, and not an even one"
        ),
    }
    return xr.Dataset(_variables(found) | insolations)


def bifacial_factors(
    scene: Scene | str | os.PathLike[str],
    *,
    array: str | int | None = None,
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    device: int | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Work out the factors with which a two-dimensional model gives this plant's rear light.

    Returns `structure_shading`, `rear_mismatch`, `shed_transparency`, `albedo` and the others of
    docs/factors.md as fractions, each with its `_error`, and the same as `monthly_...`.

    Parameters
    ----------
    array
        The array's name, or its number from 1. By default the first.
    output, backend, device, accuracy, seed, progress
        As for `simulate`.
    """
    scene = as_scene(scene, accuracy, seed)
    with study_of(scene, "factors", None if output is None else Path(output)) as study:
        alone = one_array(scene, array)
        weather = study.summable(load_weather(alone))
        cases = _built(alone, weather)
        return study.run(lambda *on: _derived(cases, *on), backend, device, progress)
