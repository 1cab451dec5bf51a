"""bifacial_radiance, Mitsuba and Embree on the standard job's geometry."""

import contextlib
import io
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from radiance_peer import ENVIRONMENT
from raysim.backends.packing import pack_geometry, pack_poses
from raysim.geometry.receivers import world_points
from raysim.weather.loading import DEFAULT_FILE
from raysim_kernels import assemble, cpu

STILL = np.zeros((0, 2))  # the pose of a scene with no trackers


def triangles_of(world):
    return np.concatenate(
        [
            world.meshes[world.frame_meshes[frame]].triangles @ world.axes[frame]
            + world.origins[frame]
            for frame in np.flatnonzero(world.frame_meshes >= 0)
        ]
    )


def bifacial_radiance_hours(folder, year, hours):
    """[hour, rear sensor] and the seconds for each hour, at its default accuracy."""
    os.environ.update(ENVIRONMENT)
    import bifacial_radiance as peer

    rows = []
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        study = peer.RadianceObj("standard", str(folder))
        study.setGround(0.3)
        study.readWeatherFile(str(DEFAULT_FILE), coerce_year=2021)
        module = study.makeModule("table", x=2, y=1, numpanels=4, xgap=0, ygap=0, zgap=0)
        layout = {"tilt": 25, "gcr": 0.35, "clearance_height": 0.8, "azimuth": 180}
        scene = study.makeScene(module, layout | {"nMods": 80, "nRows": 7})
        start = time.perf_counter()
        for hour in hours:
            sun = 90 - year.zenith[hour], year.azimuth[hour] - 180
            study.gendaylit2manual(year.dni[hour], year.dhi[hour], *sun)
            octree = study.makeOct()
            analysis = peer.AnalysisObj(octree, study.basename)
            scans = analysis.moduleAnalysis(scene, sensorsy=20)
            for scan in scans:  # from its (i + 1) / 21 of the slope to the job's (i + 0.5) / 20
                for axis in "xyz":
                    scan[f"{axis}start"] -= scan[f"{axis}inc"] * (1 - 21 / 40)
                    scan[f"{axis}inc"] *= 21 / 20
            rows.append(pd.Series(analysis.analysis(octree, "hour", *scans)[1]["Wm2"]))
        return np.array(rows), (time.perf_counter() - start) / len(hours)


def mitsuba_instant(survey, dni, dhi, to_sun, paths, seed):
    """The rear sensors' irradiance under a uniform sky, with the scene's loading, on all cores."""
    import mitsuba as mi

    mi.set_variant("scalar_rgb")

    def matt(reflectance):
        return {"type": "twosided", "bsdf": {"type": "diffuse", "reflectance": reflectance}}

    corners = triangles_of(survey.world).astype(np.float32)
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict(matt(0.01))
    mesh = mi.Mesh("rows", 3 * len(corners), len(corners), props=properties)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = corners.ravel()
    buffers["faces"] = np.arange(3 * len(corners), dtype=np.uint32)
    buffers.update()
    place, pixel = mi.ScalarTransform4f(), {"width": 1, "height": 1, "rfilter": {"type": "box"}}
    meter = {
        "type": "irradiancemeter",
        "film": {"type": "hdrfilm"} | pixel,
        "sampler": {"type": "ldsampler", "sample_count": paths},
    }
    points, normals = world_points(survey.world, survey.sensors.receivers, STILL)
    scene = mi.load_dict(
        {
            "type": "scene",
            "rows": mesh,
            "ground": {"type": "disk", "to_world": place.scale(200), "bsdf": matt(0.3)},
            "sky": {"type": "constant", "radiance": dhi / np.pi},
            "sun": {"type": "directional", "direction": (-to_sun).tolist(), "irradiance": dni},
        }
        | {
            f"meter{k:02}": {
                "type": "rectangle",
                "to_world": place.look_at(point, point + normal, [1, 0, 0]).scale(0.001),
                "sensor": dict(meter),
            }
            for k, (point, normal) in enumerate(zip(points[:20], normals, strict=False))
        },
        optimize=False,
    )
    meters = sorted(scene.sensors(), key=lambda sensor: sensor.get_shape().id())

    def read(sensor):
        mi.set_variant("scalar_rgb")
        image = mi.load_dict({"type": "path", "max_depth": 9}).render(scene, sensor, seed)
        return np.array(image).mean()

    with ThreadPoolExecutor(cpu.thread_count()) as pool:  # one pixel alone would use one core
        return np.array(list(pool.map(read, meters)))


def ray_rates(world, count=2_000_000, repeats=5):
    """Nearest hits a second on one thread: raysim as it traces, raysim on a flat mesh, Embree."""
    from embreex import mesh_construction, rtcore_scene

    mesh, rng = triangles_of(world), np.random.default_rng(0)
    bounds = np.array([mesh.min((0, 1)), mesh.max((0, 1))])
    origins = rng.uniform(*bounds, (count, 3)).astype(np.float32)
    origins[:, 2] = 0.01
    directions = rng.normal(size=(count, 3)).astype(np.float32)
    directions[:, 2] = np.abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    frame = np.r_[0, 0, 0, np.eye(3).ravel()][None]
    flat = assemble.assemble([mesh], frame, np.array([0]), np.array([-1]), bounds[None])[0]
    instanced, poses = pack_geometry(world, STILL[None])[0], pack_poses(STILL[None])
    embree = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(embree, mesh.astype(np.float32))
    tools = {
        "raysim": lambda: cpu.first_hits(instanced, poses, origins, directions)[0],
        "flat": lambda: cpu.first_hits(flat, poses, origins, directions)[0],
        "embreex": lambda: embree.run(origins, directions),
    }
    best, hits = dict.fromkeys(tools, 0.0), {}
    for _ in range(repeats):
        for name, shoot in tools.items():
            start = time.perf_counter()
            hits[name] = shoot() >= 0
            best[name] = max(best[name], count / (time.perf_counter() - start))
    assert all(np.mean(found != hits["embreex"]) < 1e-4 for found in hits.values())
    return best
