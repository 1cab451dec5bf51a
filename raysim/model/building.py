"""Building a model. A scene is checked here, once, for runs and studies alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..energy.ageing import warn_of_odd_ageing
from ..energy.alternatives import Alternative, alternatives_of
from ..energy.devices import Device
from ..energy.electrics import Electrics, electrics_of
from ..energy.grid import warn_of_odd_sizes
from ..energy.inputs import check_inputs
from ..energy.snow import check_snow_weather
from ..energy.system import warn_of_unused_keys
from ..geometry.poses import pose_sweep, poses_at_steps
from ..optics.colour import Colour
from ..scene.outputs import Accuracy, Output
from ..scene.schema import Scene
from ..sky.light import Light, light_of
from ..sky.moving_sun import moving_light
from ..weather.days import mean_year_weights
from ..weather.record import Weather
from .bill import check_costs
from .case_colours import case_colours
from .doubts import warn_of_unlikely_use
from .scenery import Scenery, build_scenery, tracked_colours
from .sizes import Destination, check_power_model, check_result
from .survey import Survey, build_survey

_BOUNDED_EVERY = 4.0  # degrees of a tracker's travel, between the poses that its box must hold


@dataclass(frozen=True, eq=False)
class Case:
    """One scene under one weather. A run has one; the cases of a sweep can share a trace."""

    survey: Survey
    poses: NDArray  # [step, motion, tilt or turn], degrees
    light: Light
    colours: list[Colour]  # in the order of `case_colours`
    alternatives: list[Alternative]  # one for each entry of the `device` axis
    electrics: Electrics | None  # if there is a plant
    has_even_rear: bool = False  # as if all rear cells had their stratum's mean scattered light

    @property
    def scene(self) -> Scene:
        return self.survey.scene

    def device_in(self, array: int, alternative: int = 0) -> Device:
        """What the modules of the array with that index are."""
        return self.alternatives[alternative].devices[self.survey.array_kinds[array]]


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that needs no ray. Its cases differ only in what needs no trace of its own."""

    cases: list[Case]
    scenery: Scenery

    @property
    def survey(self) -> Survey:
        """The geometry and the receivers, which all cases share."""
        return self.cases[0].survey

    @property
    def poses(self) -> NDArray:
        """[step, motion, tilt or turn] in degrees."""
        return self.cases[0].poses

    @property
    def suns(self) -> NDArray:
        """[step, xyz]: unit vectors towards the sun."""
        return self.cases[0].light.sun

    @property
    def sun_moves(self) -> bool:
        """Whether the beam is averaged over each step."""
        return self.cases[0].light.arcs is not None

    @property
    def weather(self) -> Weather:
        return self.cases[0].light.weather

    @property
    def accuracy(self) -> Accuracy:
        return self.survey.scene.accuracy

    @property
    def output(self) -> Output:
        return self.survey.scene.output

    @property
    def wants_only_totals(self) -> bool:
        """Whether errors are judged by the totals, and not step by step."""
        return not self.output.time_series and self.lit_hours > 0

    @property
    def hours(self) -> NDArray:
        """[step]: how long each lasts; NaN for irregular instants, which have no totals."""
        return self.weather.timeline.hours

    @cached_property
    def months(self) -> NDArray:
        """[step]: the local month, from 0."""
        return self.weather.timeline.local.month.to_numpy() - 1

    @cached_property
    def mean_year_weights(self) -> NDArray | None:
        """[month]: the factor that takes its total to a mean year's; None for less than a year."""
        return mean_year_weights(self.weather)

    @cached_property
    def lit_steps(self) -> NDArray:
        """The steps with any light, rising."""
        return np.flatnonzero(self.cases[0].light.lit)

    @cached_property
    def step_weights(self) -> NDArray:
        """[lit step]: its hours. Irregular instants count alike, as one each."""
        return np.nan_to_num(self.hours[self.lit_steps], nan=1.0)

    @cached_property
    def lit_hours(self) -> float:
        """How long the lit steps last together; 0 for irregular instants."""
        return float(np.nansum(self.hours[self.lit_steps]))

    @cached_property
    def sunny(self) -> NDArray:
        """[step]: whether any case has light from the sun's own direction."""
        return np.any([case.light.sunny for case in self.cases], axis=0)

    @cached_property
    def skies(self) -> dict[str, Light]:
        """A light for each sky model among the cases. Those of one model have one radiance."""
        return {case.light.sky_model: case.light for case in self.cases}


def _checked_electrics(
    survey: Survey, alternatives: list[Alternative], weather: Weather
) -> Electrics:
    scene = survey.scene
    electrics = electrics_of(scene, survey.world.arrays, alternatives)
    check_power_model(electrics, weather)
    if scene.system.grid:
        warn_of_odd_sizes(scene.system.grid, electrics.sizes[0].nominal_kilowatts)
    for alternative in alternatives:
        check_inputs(electrics, alternative)
    warn_of_odd_ageing(scene)
    warn_of_unused_keys(scene.system.temperature)
    if scene.system.snow:
        check_snow_weather(weather)
    return electrics


def build_case(scene: Scene, weather: Weather, destination: Destination | None = None) -> Case:
    """The scene, built and checked. With a `destination`, its result must fit there too.

    Raises
    ------
    InputError
        For all bad input, so that nothing fails for its sake once the tracing has begun.
    """
    survey = build_survey(scene, weather)
    scene = survey.scene
    if destination:
        check_result(survey, weather, destination)
    light = light_of(scene, weather, survey.world.skyline)
    colours = case_colours(scene, survey.world, light)
    tracked_colours([colours])  # refuses too many
    warn_of_unlikely_use(scene, survey.world, weather, colours)
    alternatives = alternatives_of(scene)
    if scene.costs:
        check_costs(scene.costs, survey, weather)
    return Case(
        survey=survey,
        light=light,
        colours=colours,
        alternatives=alternatives,
        electrics=_checked_electrics(survey, alternatives, weather) if survey.has_plant else None,
        poses=poses_at_steps(survey.world, weather),
    )


def _sharing_lights(cases: Sequence[Case]) -> list[Case]:
    """The cases, with one light for all those of a sky and a spectrum, and so one cache."""
    lights: dict[str, Light] = {}
    shared = []
    for case in cases:
        key = repr((case.scene.sky, case.scene.spectrum))
        shared.append(replace(case, light=lights.setdefault(key, case.light)))
    return shared


def with_moving_sun(model: Model) -> Model:
    """The same model with the sun moving within each step, unless the steps are instants."""
    distinct = {case.light for case in model.cases}
    lights = {light: moving_light(light, model.survey.world.skyline) for light in distinct}
    return Model([replace(case, light=lights[case.light]) for case in model.cases], model.scenery)


def model_of(cases: Sequence[Case]) -> Model:
    """One model for cases with the same geometry, receivers, weather and accuracy.

    Cases that are each within the limit on colours can pass it together, which is refused here.
    """
    first = cases[0]
    scenery = build_scenery(
        world=first.survey.world,
        sweep=pose_sweep(first.survey.world, first.light.weather, _BOUNDED_EVERY),
        colours=[case.colours for case in cases],
        lit=first.light.lit,
        responses=first.survey.responses,
    )
    model = Model(_sharing_lights(cases), scenery)
    return with_moving_sun(model) if model.accuracy.moving_sun == "all" else model


def build_model(scene: Scene, weather: Weather, destination: Destination | None = None) -> Model:
    """The model of one scene. `build_case` says what is checked."""
    return model_of([build_case(scene, weather, destination)])
