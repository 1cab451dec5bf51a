"""Time raysim beside its peers, and rewrite docs/performance.md: python benchmarks/speed.py [PART]

The parts are peers, trackers, tracer, features, growth and reading. `jobs.py` has what each
changes in the standard job.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import trimesh

import jobs
import other_peers
import radiance_peer
import raysim
from jobs import STANDARD, time_command
from pages import DOCS, write_table
from raysim.backends.choice import cpu_backend
from raysim.model.building import build_model
from raysim.model.survey import build_survey
from raysim.progress import Progress
from raysim.report.style import BLUE, ORANGE, new_axes, save_figure, styled
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather
from truth import converged, instants_of, rear_error

PAGE = "performance.md"


def timed(work, *arguments, **options):
    start = time.perf_counter()
    found = work(*arguments, **options)
    return time.perf_counter() - start, found


def standard_seconds(folder, repeats=3):
    return float(np.median([time_command(folder, "run").seconds for _ in range(repeats)]))


def one_instant(scene, year):
    """The seconds and errors of raysim and Mitsuba, the latter with paths for raysim's error."""
    noon = int(np.argmax(year.ghi))
    alone, weather = instants_of(scene, year, [noon])
    rear = [scene.sensors[0].model_dump(exclude_unset=True)]
    alone = alone.updated({"sky.model": "isotropic", "sensors": rear})
    truth, survey = converged(alone, weather)[0], build_survey(scene, year)
    zenith, azimuth = np.radians([year.zenith[noon], year.azimuth[noon]])
    to_sun = np.r_[np.sin(zenith) * np.array([np.sin(azimuth), np.cos(azimuth)]), np.cos(zenith)]
    light = survey, float(year.dni[noon]), float(year.dhi[noon]), to_sun

    def measure(work):
        seconds, values = zip(*(timed(work, seed) for seed in range(7)), strict=True)
        return np.median(seconds), rear_error(values, np.tile(truth, (7, 1)))

    ours = measure(
        lambda seed: raysim.simulate(
            alone, weather=weather, seed=seed, backend="cpu"
        ).irradiance.values[0]
    )
    for paths in 4 ** np.arange(5, 11):
        theirs = measure(lambda seed, n=int(paths): other_peers.mitsuba_instant(*light, n, seed))
        if theirs[1] <= ours[1]:
            break
        fewer = theirs
    # Its sampler takes powers of four, so the time at equal error lies between two runs.
    if paths > 4**5:
        logs = np.log([theirs, fewer])
        theirs = float(np.exp(np.interp(np.log(ours[1]), logs[:, 1], logs[:, 0]))), ours[1]
    return ours, theirs


def seconds_text(seconds):
    return f"{seconds:,.0f}" if seconds > 99 else f"{seconds:.3g}"


def sampled_truth(scene, year):
    """A hundred daylight hours, and the converged light in them."""
    lit = np.flatnonzero(year.ghi > 0)
    hours = np.sort(np.random.default_rng(0).choice(lit, 100, replace=False))
    return hours, converged(*instants_of(scene, year, hours))


def write_times(name, times, radiance):
    """From each tool's name, seconds and error."""
    rows = [
        [tool, seconds_text(seconds), seconds_text(seconds / radiance), f"{error:.1%}"]
        for tool, seconds, error in times
    ]
    write_table(PAGE, name, ["Tool", "Seconds", "Over Radiance's", "Rear error"], rows)


def peers(folder):
    scene = jobs.standard()
    year = radiance_peer.write_scene(scene, folder)
    hours, truth = sampled_truth(scene, year)
    rounds = []
    for _ in range(3):
        radiance, matrix = timed(radiance_peer.daylight_coefficients, folder, 0.3)
        warm, result = timed(raysim.simulate, scene, backend="cpu")
        rounds.append((radiance, time_command(folder, "run").seconds, warm))
    radiance, whole, warm = np.median(rounds, axis=0)
    error = rear_error(result.irradiance.values[hours], truth)
    few = np.flatnonzero(year.ghi[hours] > 200)[::20]
    (folder / "peer").mkdir()
    sampled, each = other_peers.bifacial_radiance_hours(folder / "peer", year, hours[few])
    years = [
        ("raysim, `simulate` in a running Python", warm, error),
        ("raysim, whole process", whole, error),
        ("Radiance, daylight coefficients", radiance, rear_error(matrix[hours], truth)),
        (
            f"bifacial_radiance, extrapolated from {len(few)} hours",
            each * np.count_nonzero(year.ghi > 0),
            rear_error(sampled, truth[few]),
        ),
    ]
    write_times("times", years, radiance)
    plot_years(years[1:])
    ours, mitsuba = one_instant(scene, year)
    instants = [("raysim", *ours), ("Mitsuba 3, `scalar_rgb`", *mitsuba)]
    rows = [[tool, seconds_text(seconds), f"{error:.1%}"] for tool, seconds, error in instants]
    write_table(PAGE, "instant", ["One instant", "Seconds", "Rear error"], rows)


def trackers(folder):
    scene = jobs.standard(jobs.RACKED_TRACKERS)
    year = radiance_peer.write_scene(scene, folder)
    hours, truth = sampled_truth(scene, year)
    model = build_model(scene, year)
    tracked = radiance_peer.tracked_daylight_coefficients
    radiance, matrix = timed(tracked, folder, 0.3, model.survey, model.poses[:, 0, 0])
    warm, result = timed(raysim.simulate, scene, backend="cpu")
    whole = time_command(folder, "run", jobs.RACKED_TRACKERS).seconds
    error = rear_error(result.irradiance.values[hours], truth)
    times = [
        ("raysim, `simulate` in a running Python", warm, error),
        ("raysim, whole process", whole, error),
        ("Radiance, a matrix for each 5°", radiance, rear_error(matrix[hours], truth)),
    ]
    write_times("trackers", times, radiance)


@styled
def plot_years(years):
    figure, axes = new_axes(
        "A year of 40 sensors", "Time (s)", "Hourly rear error (%)", xscale="log"
    )
    for (name, seconds, error), colour in zip(years, (BLUE, ORANGE, ORANGE), strict=True):
        axes.plot(seconds, 100 * error, "o", color=colour)
        side = -1 if seconds > 1000 else 1
        axes.annotate(
            name.replace(", ", ",\n"),
            (seconds, 100 * error),
            (8 * side, 0),
            textcoords="offset points",
            va="center",
            ha="right" if side < 0 else "left",
        )
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylim(0, 120 * max(error for *_, error in years))
    save_figure(figure, DOCS / "images" / "peers.png")


def tracer(folder):
    scene = jobs.standard()
    rates = other_peers.ray_rates(build_survey(scene, load_weather(scene)).world)
    cold = time_command(folder, "run", environment={"RAYSIM_CACHE_DIR": str(folder / "cold")})
    figures = {
        "Rays a second over embreex's, with rows instanced": rates["raysim"] / rates["embreex"],
        "The same with raysim given one flat mesh": rates["flat"] / rates["embreex"],
        "Seconds to compile the tracer": cold.seconds - standard_seconds(folder, 1),
        "Seconds to get a million triangles ready to trace": seconds_until_ready(folder),
    }
    rows = [[name, f"{value:.3g}"] for name, value in figures.items()]
    write_table(PAGE, "tracer", ["Measure", "Found"], rows)


def seconds_until_ready(folder):
    """From a file of a million triangles to a scene that can be traced."""
    ball = trimesh.creation.uv_sphere(5.0, (502, 502))
    assert len(ball.faces) >= 1e6
    ball.export(folder / "ball.stl")
    mesh = {"mesh": str(folder / "ball.stl"), "units": "m", "up": "z", "position": [0, -60, 5]}
    scene = raysim.load_scene(STANDARD, overrides={"objects": [mesh]})
    year, start = load_weather(scene), time.perf_counter()
    with start_tracing(build_model(scene, year), cpu_backend(), Progress()):
        return time.perf_counter() - start


def features(folder):
    layouts = ["--vary", "arrays.0.tilt=15:35:5", "--vary", "arrays.0.gcr=0.3:0.5:0.05"]
    commands = {
        "Trackers with a tube": ("run", jobs.TRACKERS),
        "Twelve coloured materials": ("run", jobs.COLOURS),
        "Directional ground": ("run", ["ground.brdf=vegetation"]),
        "The same with two months of snow": (
            "run",
            ["ground.brdf=vegetation", 'ground.snow.dates=[["12-15", "02-15"]]'],
        ),
        "Every native wavelength": ("run", ["spectrum.bands=native"]),
        "A year at one-minute steps": ("run", jobs.finer_weather(folder, 1)),
        "All 2,240 modules, hourly, at 2%": ("run", jobs.ALL_MODULES),
        "Three sensors placed": ("place-sensors", (), ["--count", 3]),
        "20 albedos": ("sweep", (), ["--vary", "ground.albedo=0.04:0.8:0.04"]),
        "25 tilts and pitches": ("sweep", (), [*layouts, "-o", "layouts.h5"]),
    }
    standard = standard_seconds(folder)
    rows = []
    for name, command in commands.items():
        run = time_command(folder, *command)
        rows.append([name, f"{run.seconds / standard:.1f}", f"{run.peak_bytes / 1e9:.2f}"])
    write_table(PAGE, "features", ["Job", "Time over the standard job's", "Peak GB"], rows)


@styled
def growth(folder):
    standard = time_command(folder, "run")
    across = ((np.arange(200) + 0.5) / 200).tolist()
    runs = {
        "40 sensors\n(standard)": standard,
        "10× the\nsensors": time_command(
            folder, "run", [f"sensors.{k}.across={across}" for k in (0, 1)]
        ),
        "10× the\nmodules": time_command(folder, "run", ["arrays.0.rows=70"]),
        "10× the\nsteps": time_command(folder, "run", jobs.finer_weather(folder, 6)),
        "10× the\nyears": time_command(folder, "run", jobs.finer_weather(folder, 60, 10)),
    }
    figure, axes = new_axes("Growth of a whole run", "", "Against the standard job (ratio)")
    places = np.arange(len(runs))
    for shift, field, label, colour in ((-0.2, 0, "time", BLUE), (0.2, 1, "peak memory", ORANGE)):
        ratios = [run[field] / standard[field] for run in runs.values()]
        axes.bar_label(axes.bar(places + shift, ratios, 0.4, color=colour, label=label), fmt="%.1f")
    axes.set_xticks(places, list(runs))
    figure.legend(loc="outside lower center", ncols=2)
    save_figure(figure, DOCS / "images" / "growth.png")


def reading(folder):
    rows = []
    for years in (1, 10):
        seconds, _ = timed(load_weather, jobs.standard(jobs.finer_weather(folder, 1, years)))
        rows.append([years, f"{seconds:.1f}"])
    write_table(PAGE, "reading", ["Years of one-minute weather", "Seconds to read"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (peers, trackers, tracer, features, growth, reading)}
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as name:
            time_command(name, "run", ["weather.end=01-01"])  # compile, if need be
            parts[chosen](Path(name))
