"""The converged answer that every tool's error is measured against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from raysim.backends.choice import cpu_backend
from raysim.measuring.everything import measure_in_memory
from raysim.model.building import build_model
from raysim.progress import Progress
from raysim.tracing.plan import Resolution
from raysim.tracing.start import start_tracing
from raysim.weather.loading import load_weather

REAR = slice(0, 20)  # of the standard job's sensors


def instants_of(scene, year, hours):
    """The scene and weather of these hours alone, each with its own sun."""
    columns = {"dni": year.dni, "dhi": year.dhi}
    columns |= {"solar_zenith": year.zenith, "solar_azimuth": year.azimuth}
    site = {"latitude": year.place.latitude, "longitude": year.place.longitude}
    alone = scene.updated({"site": site, "weather.label": "instant"})
    return alone, pd.DataFrame(columns, year.timeline.utc).iloc[hours]


def converged(scene, weather):
    """[instant, sensor] at 0.2%, with no sun interpolated and four times the sky patches."""
    exact = scene.updated({"accuracy": {"target": 0.002, "seed": 5}})
    model = build_model(exact, load_weather(exact, weather))
    with start_tracing(model, cpu_backend(), Progress()) as tracing:
        [store] = measure_in_memory(replace(tracing, resolution=Resolution(0, 0, 3.5)))
    return store.values["irradiance"]


def rear_error(values, truth):
    """The RMS relative error of the rear readings above 10 W/m²."""
    values, truth = np.asarray(values)[..., REAR], truth[..., REAR]
    return float(np.sqrt(np.mean((values[truth > 10] / truth[truth > 10] - 1) ** 2)))
