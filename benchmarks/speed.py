"""Time raysim beside its peers, and rewrite docs/performance.md: python benchmarks/speed.py [PART]

The parts are peers, tracer, features, scale and growth. Each times the standard job again.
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
from raysim.scene.overrides import parse_value
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather
from truth import converged, instants_of, rear_error

PAGE = "performance.md"


def timed(work, *arguments, **options):
    start = time.perf_counter()
    found = work(*arguments, **options)
    return time.perf_counter() - start, found


def verdict(name, value, limit, most=True, unit="×"):
    met = value <= limit if most else value >= limit
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.2f}" if value < 10 else f"{value:.1f}"
    target = f"{'at most' if most else 'at least'} {limit:,g}{unit}"
    return [name, shown + unit, target, "met" if met else "**missed**"]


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


def peers(folder):
    scene = raysim.load_scene(STANDARD)
    year = radiance_peer.write_scene(scene, folder)
    lit = np.flatnonzero(year.ghi > 0)
    hours = np.sort(np.random.default_rng(0).choice(lit, 100, replace=False))
    truth = converged(*instants_of(scene, year, hours))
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
            each * len(lit),
            rear_error(sampled, truth[few]),
        ),
    ]
    ours, mitsuba = one_instant(scene, year)
    instants = [
        ("One instant: raysim", *ours),
        ("One instant: Mitsuba 3, `scalar_rgb`", *mitsuba),
    ]
    rows = [
        [name, f"{s:,.0f}" if s > 99 else f"{s:.3g}", f"{e:.1%}"] for name, s, e in years + instants
    ]
    write_table(PAGE, "times", ["Tool", "Seconds", "Rear error"], rows)

    write_table(
        PAGE,
        "peers",
        ["Measure", "Found", "Target", ""],
        [
            verdict("Whole process against Radiance's daylight coefficients", whole / radiance, 1),
            verdict("`simulate` against the same", warm / radiance, 0.5),
            verdict(
                "Speed against bifacial_radiance, whole process (extrapolated)",
                each * len(lit) / whole,
                8000,
                False,
            ),
            verdict(
                "Speed against Mitsuba, one instant at equal error", mitsuba[0] / ours[0], 1, False
            ),
        ],
    )
    plot_years(years[1:])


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
    scene = raysim.load_scene(STANDARD)
    rates = other_peers.ray_rates(build_survey(scene, load_weather(scene)).world)
    seconds = np.array([jobs.tracing_seconds(threads) for threads in (1, 2, 1, 2)])
    alone, weighed = seconds[::2].min(axis=0) / seconds[1::2].min(axis=0)
    cold = time_command(folder, "run", environment={"RAYSIM_CACHE_DIR": str(folder / "cold")})
    write_table(
        PAGE,
        "tracer",
        ["Measure", "Found", "Target", ""],
        [
            verdict(
                "Rays a second against embreex, rows instanced as raysim traces them",
                rates["raysim"] / rates["embreex"],
                1.2,
                False,
            ),
            verdict(
                "The same with raysim given one flat mesh",
                rates["flat"] / rates["embreex"],
                1.2,
                False,
            ),
            verdict("Tracing on two threads against one", alone, 1.8, False),
            verdict("The same for tracing and weighing the hourly year", weighed, 1.8, False),
            verdict("First compile", cold.seconds - standard_seconds(folder, 1), 40, unit=" s"),
        ],
    )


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
    standard = standard_seconds(folder)

    def ratio(command, settings=(), options=()):
        return time_command(folder, command, settings, options).seconds / standard

    layouts = ["--vary", "arrays.0.tilt=15:35:5", "--vary", "arrays.0.gcr=0.3:0.5:0.05"]
    write_table(
        PAGE,
        "features",
        ["Job", "Found", "Target", ""],
        [
            verdict("Trackers with a tube", ratio("run", jobs.TRACKERS), 3),
            verdict("Three sensors placed", ratio("place-sensors", options=["--count", 3]), 10),
            verdict(
                "20 albedos", ratio("sweep", options=["--vary", "ground.albedo=0.04:0.8:0.04"]), 2
            ),
            verdict(
                "25 tilts and pitches", ratio("sweep", options=[*layouts, "-o", "layouts.h5"]), 10
            ),
            verdict(
                "A million triangles, ready to trace", seconds_until_ready(folder), 10, unit=" s"
            ),
            verdict(
                "Twelve coloured materials",
                time_command(folder, "run", jobs.COLOURS).peak_bytes / 1e9,
                1.5,
                unit=" GB",
            ),
        ],
    )


def scale(folder):
    standard, rows = standard_seconds(folder), []
    for name, settings, times, gigabytes in (
        ("Every native wavelength", ["spectrum.bands=native"], 1.3, 1.5),
        ("A year at one-minute steps", jobs.finer_weather(folder, 1), 15, 2),
        ("All 2,240 modules, hourly, at 2%", jobs.ALL_MODULES, 20, 3),
        ("100 MW: totals of 180,000 modules at 2%", jobs.whole_plant(300), 60, 4),
    ):
        run = time_command(folder, "run", settings)
        memory = verdict(name, run.peak_bytes / 1e9, gigabytes, unit=" GB")
        rows.append(verdict(name, run.seconds / standard, times) + memory[1:])
        print(rows[-1], run.seconds, flush=True)
    write_table(PAGE, "scale", ["Job", "Time", "Target", "", "Peak memory", "Target", ""], rows)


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
    axes.legend()
    save_figure(figure, DOCS / "images" / "growth.png")
    seconds = []
    for years in (1, 10):
        settings = jobs.finer_weather(folder, 1, years)
        seconds.append(
            timed(
                load_weather,
                raysim.Scene().updated(
                    {k: parse_value(v) for k, v in (s.split("=", 1) for s in settings)}
                ),
            )[0]
        )
    write_table(
        PAGE,
        "reading",
        ["Reading weather", "Found", "Target", ""],
        [
            verdict("A one-minute year", seconds[0], 5, unit=" s"),
            verdict("Ten such years, against one", seconds[1] / seconds[0], 12),
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (peers, tracer, features, scale, growth)}
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as name:
            time_command(name, "run", ["weather.end=01-01"])  # compile, if need be
            parts[chosen](Path(name))
