"""Radiance on a raysim scene: its geometry as Radiance text, and the daylight-
coefficient method."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pyradiance

from raysim.geometry.receivers import world_points
from raysim.model.survey import build_survey
from raysim.weather.loading import load_weather

HOME = Path(pyradiance.__file__).parent
ENVIRONMENT = os.environ | {
    "PATH": f"{HOME / 'bin'}{os.pathsep}{os.environ['PATH']}",
    "RAYPATH": f".{os.pathsep}{HOME / 'lib'}",
}
SKY_RECEIVER = """#@rfluxmtx h=u u=Y
void glow below 0 0 4 1 1 1 0
below source under 0 0 4 0 0 -1 180
#@rfluxmtx h=r2 u=Y
void glow above 0 0 4 1 1 1 0
above source dome 0 0 4 0 0 1 180
"""


def run(folder, program, *arguments, given=None, into=None):
    command = [str(HOME / "bin" / program), *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, input=given, capture_output=True, check=True
    )
    if into:
        (folder / into).write_bytes(done.stdout)
    return done.stdout


def write_geometry(survey, pose, folder):
    """Write a grey, Lambertian scene of boxes, and its sensors, in that pose."""
    world = survey.world
    axes = world.posed_axes(pose)
    lines = []
    for number, material in enumerate(world.materials):
        grey = material.reflectance.grey
        lines.append(f"void plastic m{number} 0 0 5 {grey} {grey} {grey} 0 0")
    lines.append("m0 ring ground 0 0 8 0 0 0 0 0 1 0 2000")
    for frame in np.flatnonzero(world.frame_meshes >= 0):
        mesh = world.meshes[world.frame_meshes[frame]]
        triangles = mesh.triangles @ axes[frame] + world.origins[frame]
        for start in mesh.part_starts:  # a box is six quadrilaterals, as Radiance's users give it
            lines += _quadrilaterals(mesh, triangles, start)
    (folder / "scene.rad").write_text("\n".join(lines) + "\n")
    (folder / "sky.rad").write_text(SKY_RECEIVER)
    points = np.hstack(world_points(world, survey.sensors.receivers, pose))
    np.savetxt(folder / "sensors.pts", points)


def write_scene(scene, folder):
    """Write the scene, with any trackers flat, and its weather. Returns the weather."""
    weather = load_weather(scene)
    survey = build_survey(scene, weather)
    write_geometry(survey, np.zeros((len(survey.world.trackers), 2)), folder)
    local, place = weather.timeline.local, weather.place
    meridian = -15 * local[0].utcoffset().total_seconds() / 3600
    header = (
        f"place site\nlatitude {place.latitude}\nlongitude {-place.longitude}\ntime_zone "
        f"{meridian:g}\n"
        f"site_elevation {place.altitude}\nweather_data_file_units 1"
    )
    rows = np.column_stack(
        [local.month, local.day, local.hour + local.minute / 60, weather.dni, weather.dhi]
    )
    np.savetxt(folder / "year.wea", rows, fmt="%d %d %.3f %.1f %.1f", header=header, comments="")
    return weather


def _quadrilaterals(mesh, triangles, start):
    faces = np.arange(start, start + 12)
    a, b, c = mesh.triangles[faces].transpose(1, 0, 2)
    sides = np.sign(np.cross(b - a, c - a).round(9)) @ [1, 2, 4]
    for side in np.unique(sides):
        first, second = faces[sides == side]
        shared = (triangles[first][:, None] == triangles[second]).all(axis=2)
        apex = int(np.argmin(shared.any(axis=1)))
        ring = np.roll(triangles[first], -apex, axis=0)
        corners = [ring[0], ring[1], triangles[second][np.argmin(shared.any(axis=0))], ring[2]]
        material = mesh.palette[mesh.finishes[first]].material
        yield f"m{material} polygon f 0 0 12 " + " ".join(f"{x:.6f}" for x in np.ravel(corners))


def _write_skies(folder, albedo):
    grey = ["-c", 1, 1, 1, "-g", albedo, albedo, albedo]
    run(folder, "gendaymtx", "-m", 2, "-O1", "-of", *grey, "year.wea", into="sky.mtx")


def _light_on_sensors(folder, processes):
    points = (folder / "sensors.pts").read_bytes()
    count = points.count(b"\n")
    options = ["-I+", "-ab", 8, "-ad", 50000, "-lw", 2e-5, "-n", processes, "-y", count, "-faf"]
    run(folder, "rfluxmtx", *options, "-", "sky.rad", "scene.rad", given=points, into="dc.mtx")
    values = run(folder, "dctimestep", "-h", "-of", "dc.mtx", "sky.mtx")
    return np.frombuffer(values, np.float32).reshape(count, -1, 3).mean(axis=2).T


def daylight_coefficients(folder, albedo, processes=2):
    """[hour, sensor] in W/m², by rfluxmtx on a Reinhart MF:2 sky, gendaymtx and dctimestep."""
    _write_skies(folder, albedo)
    return _light_on_sensors(folder, processes)


def tracked_daylight_coefficients(folder, albedo, survey, tilts, step=5, processes=2):
    """The same for one tracker, with a matrix for every `step` degrees, and each hour's own sky.

    An hour takes the matrix that is nearest to its one of `tilts`.
    """
    lines = (folder / "year.wea").read_text().splitlines()
    header = lines[: -len(tilts)]
    hours = np.array(lines[-len(tilts) :])
    nearest = np.round(tilts / step) * step
    light = np.zeros((len(tilts), len(survey.sensors.names)))
    for tilt in np.unique(nearest):
        (folder / "year.wea").write_text("\n".join([*header, *hours[nearest == tilt], ""]))
        write_geometry(survey, np.array([[tilt, 0]]), folder)
        light[nearest == tilt] = daylight_coefficients(folder, albedo, processes)
    return light
