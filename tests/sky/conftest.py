import datetime

import numpy as np
import pandas as pd
import pytest

from raysim.weather.record import Place, Timeline, Weather


def _weather(times, *, hours=1.0, zone=0, altitude=0.0, **columns):
    middle = pd.to_datetime(times, format="ISO8601").as_unit("ns").to_numpy()
    columns = {"dni": 600, "dhi": 100, "zenith": 60, "azimuth": 180} | columns
    columns = {name: np.full(len(middle), value, float) for name, value in columns.items()}
    columns.setdefault(
        "ghi", columns["dhi"] + columns["dni"] * np.cos(np.radians(columns["zenith"]))
    )
    light = {name: columns.pop(name) for name in ("zenith", "azimuth", "ghi", "dni", "dhi")}
    timeline = Timeline(
        middle=middle,
        hours=np.full(len(middle), hours),
        label="middle",
        zone=datetime.timezone(datetime.timedelta(hours=zone)),
    )
    place = Place(36.1, -79.95, altitude)
    return Weather(format="test", place=place, timeline=timeline, others=columns, **light)


@pytest.fixture
def make_weather():
    """Makes weather from the UTC middles of its steps, with no loader to mend its values."""
    return _weather
