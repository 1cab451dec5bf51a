"""A plant's energy by the slow route: paths from every cell, and every string at every step.

It shares the path tracer and the diodes' parameters with a run, and nothing that a run does to be
quick: no pool, profile, raster, draw or compiled circuit. It takes seconds for a dozen modules over
a day. Its sun stands still in each step. Its noise halves with four times the `paths`.
"""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from oracle_circuits import module_curves, peak_watts
from raysim.backends.choice import cpu_backend
from raysim.energy.conversion import converted, settled_share
from raysim.energy.inverters import Feed
from raysim.energy.system import ambient, cell_temperature
from raysim.geometry.mesh import solid_comb
from raysim.geometry.receivers import SIDES, module_faces, receivers_at
from raysim.model.building import build_model
from raysim.progress import Progress
from raysim.tracing.plan import Resolution
from raysim.tracing.start import start_tracing
from raysim.tracing.sums import Sums
from raysim.weather.loading import load_weather
from raysim.weighing.gains import Quantities, gains_of

FINE = 0.003  # the target whose sun nodes, poses and sky patches it takes


class Truth(NamedTuple):
    specific_yield: float  # kWh/kW
    power_ac: np.ndarray  # [step], as a share of the rated power
    insolation: np.ndarray  # [module, side], kWh/m², by array, row, column and level
    string_energy: np.ndarray  # [string], kWh of DC when new


def cell_receivers(model, module, side):
    """[cell row × cell column]. They share their random numbers, so noise is not mismatch."""
    world = model.survey.world
    face = module_faces(world, np.array([module]), side)
    if model.survey.scene.module.cells:
        cells = module_faces(world, np.array([module]), side, cells=True)
        return replace(cells, streams=np.repeat(face.streams, len(cells)))
    layout = model.cases[0].device_in(module[0]).layout
    shape = world.arrays[module[0]].shape.module
    row, column = np.indices((layout.rows, layout.columns)).reshape(2, -1)
    x, y = (column, row) if shape.portrait else (row, column)
    width = shape.active[0].size / (x.max() + 1)
    height = shape.active[1].size / (y.max() + 1)
    corners = face.corners + np.column_stack([x * width, y * height, 0 * x])
    combs = [solid_comb(width), solid_comb(height)]
    return receivers_at(face.frames, corners, face.axes, combs, np.repeat(face.streams, len(x)))


def side_light(tracing, module, side, paths):
    """[lit step, cell] W/m², and [lit step, cell, junction] suns before the dirt."""
    model = tracing.model
    case = model.cases[0]
    sky = case.light.sky_model
    plan = tracing.plan(Resolution.for_target(FINE, uneven_sky=sky == "perez-all-weather"))
    stencil = tracing.stencil(plan, model.lit_steps)
    receivers = cell_receivers(model, module, side).with_responses(SIDES.index(side))

    def columns(trace_pass, scales=None):
        if trace_pass is None:
            return None, None
        sums = Sums(tracing.tracer, trace_pass, receivers, 1)
        sums.extend(np.full(len(receivers), paths))
        return sums.by_column(column_scales=scales)

    pairs = zip(
        columns(plan.trace_pass, plan.column_scales), columns(stencil.beam_pass), strict=True
    )
    arriving, transmitted = (stencil.terms(sky, *pair)[:, :, 0] for pair in pairs)
    wanted = Quantities(after_response=getattr(case.device_in(module[0]), side))
    gains = gains_of(np, model.scenery, tracing.slots, case, model.lit_steps, wanted)
    watts = np.einsum("tkc,tk->tc", arriving, gains.irradiance)
    suns = np.einsum("tkc,tkj->tcj", transmitted, gains.after_response)
    return np.maximum(watts, 0).astype(float), np.maximum(suns, 0).astype(float)


def strings_of(model):
    """Each a list of (array, row, column, level), by the manual's words."""
    system = model.survey.scene.system
    length = system.modules_per_string
    strings = []
    for index, array in enumerate(model.survey.world.arrays):
        levels = range(1, array.spec.stack + 1)
        runs = []
        for row, length_of_row in enumerate(array.row_columns, 1):
            columns = range(1, length_of_row + 1)
            if system.stringing == "across":
                runs.append([(index, row, column, level) for column in columns for level in levels])
            else:
                runs += [[(index, row, column, level) for column in columns] for level in levels]
        if "modules_per_string" in system.model_fields_set:
            runs = [[module for run in runs for module in run]]
        strings += [
            run[start : start + length] for run in runs for start in range(0, len(run), length)
        ]
    return strings


def module_at_steps(tracing, module, paths):
    """Its [lit step][pair of terminals] curves, and its [lit step, side] W/m²."""
    model = tracing.model
    scene = model.survey.scene
    system = scene.system
    device = model.cases[0].device_in(module[0])
    layout = device.layout
    lit = model.lit_steps
    (front, front_suns), (rear, rear_suns) = (
        side_light(tracing, module, side, paths) for side in SIDES
    )
    means = np.column_stack([front.mean(axis=1), rear.mean(axis=1)])

    def clean(soiling):
        return 1 - np.broadcast_to(soiling, 12)[model.months[lit], None, None]

    suns = front_suns * clean(system.soiling) + rear_suns * clean(system.soiling_rear)
    if system.mismatch == "modules":
        suns = np.broadcast_to(suns.mean(axis=1, keepdims=True), suns.shape)
    celsius = cell_temperature(
        system.temperature,
        means.sum(axis=1) if device.bifaciality else means[:, 0],
        ambient(model.weather, "temp_air")[lit],
        ambient(model.weather, "wind_speed")[lit],
        device.rated_power / 1000 / (scene.module.length * scene.module.width),
    )
    curves = []
    for cells, degrees in zip(suns, celsius, strict=True):
        stacks = device.stacks(cells.reshape(layout.rows, layout.columns, -1), np.array(degrees))
        curves.append(
            [
                module_curves(stack, layout.half_cut, layout.diode_columns, device.bypass_volts)
                for stack in stacks
            ]
        )
    return curves, means


def oracle(scene, paths=256, weather=None):
    """The truth about a scene's first device, with that many paths from each cell in each view."""
    assert scene.accuracy.moving_sun != "all"
    model = build_model(scene, load_weather(scene, weather))
    device = model.cases[0].device_in(0)
    hours = model.hours[model.lit_steps]
    insolation = {}
    watts = []
    with start_tracing(model, cpu_backend(), Progress()) as tracing:
        for string in strings_of(model):
            modules = []
            for module in string:
                curves, means = module_at_steps(tracing, module, paths)
                insolation[module] = hours @ means / 1000
                modules.append(curves)
            watts.append(
                [
                    sum(
                        peak_watts(list(chain(*terminals))) for terminals in zip(*step, strict=True)
                    )
                    for step in zip(*modules, strict=True)
                ]
            )
    watts = np.array(watts) * device.current_scale
    system = model.survey.scene.system
    aged = watts.sum(axis=0)[:, None] * settled_share(system) * (1 - system.first_year_loss)
    electrics = model.cases[0].electrics
    feed = Feed(None, ambient(model.weather, "temp_air")[model.lit_steps])
    [ac] = converted(system, electrics.inverters, electrics.sizes[0], aged, feed).ac.T
    power = np.zeros(len(model.hours))
    power[model.lit_steps] = ac / (device.rated_power * len(insolation))
    return Truth(
        specific_yield=hours @ power[model.lit_steps],
        power_ac=power,
        insolation=np.array([insolation[module] for module in sorted(insolation)]),
        string_energy=watts @ hours / 1000,
    )
