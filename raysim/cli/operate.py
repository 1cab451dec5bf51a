"""The commands under `raysim operate`."""

from functools import partial
from typing import Annotated

import typer

from ..errors import InputError
from .answers import DeviceName, Outputs, put_out
from .options import (
    Accuracy,
    AsJson,
    BackendName,
    DeviceNumber,
    ResultFile,
    SceneFile,
    Seed,
    Settings,
    open_scene,
)


def ramps(
    result: ResultFile,
    lags: Annotated[
        str | None, typer.Option(help="Such as 1min,10min. By default those and 1h, if they fit.")
    ] = None,
    limit: Annotated[
        float, typer.Option(help="The change allowed within a lag, as a share of the AC rating.")
    ] = 0.1,
    sensor: Annotated[
        str | None, typer.Option(help="A sensor's name, or ghi, in place of the power.")
    ] = None,
    cloud_speed: Annotated[
        float | None, typer.Option(help="In m/s: smooth the series over the plant's extent.")
    ] = None,
    device_name: DeviceName = None,
    outputs: Outputs = None,
    backend: BackendName = "auto",
    as_json: AsJson = False,
) -> None:
    """How fast a run's power changes, what a limit on that costs, and Taylor's power law."""
    from ..operation import ramp_rates

    work = partial(
        ramp_rates.ramps,
        result,
        lags=lags,
        limit=limit,
        sensor=sensor,
        cloud_speed=cloud_speed,
        device_name=device_name,
        backend=backend,
    )
    put_out(work, [result], outputs, as_json)


def load(
    result: ResultFile,
    rated: Annotated[float, typer.Option(metavar="KW", help="The most that the load takes.")],
    minimum: Annotated[float, typer.Option(metavar="KW", help="The least on which it runs.")],
    restart: Annotated[
        float, typer.Option(metavar="MIN", help="Minutes for which it stays off after a stop.")
    ] = 0.0,
    kwh_per_m3: Annotated[
        float | None, typer.Option(help="The energy for a cubic metre of water.")
    ] = None,
    control: Annotated[
        bool, typer.Option("--control", help="Also run a reverse-osmosis plant for an hour.")
    ] = False,
    hour: Annotated[
        str | None,
        typer.Option(help="The local start of that hour. By default the most changeable one."),
    ] = None,
    device_name: DeviceName = None,
    outputs: Outputs = None,
    backend: BackendName = "auto",
    as_json: AsJson = False,
) -> None:
    """Run a pump or a desalination unit straight from a run's power, with no battery."""
    from ..operation.load import follow_load

    work = partial(
        follow_load,
        result,
        rated=rated,
        minimum=minimum,
        restart=restart,
        kwh_per_m3=kwh_per_m3,
        control=control,
        hour=hour,
        device_name=device_name,
        backend=backend,
    )
    put_out(work, [result], outputs, as_json, too_long=("time", "second"))


def forecast(
    scene: SceneFile,
    horizon: Annotated[str, typer.Option(help="How far ahead, such as 6h or 28d.")] = "6h",
    order: Annotated[str, typer.Option(metavar="P,D,Q", help="Of the ARIMA model.")] = "2,0,1",
    step: Annotated[
        str | None, typer.Option(help="Of the model, such as 7d. By default the weather's.")
    ] = None,
    origin: Annotated[
        str | None, typer.Option(help="The local time to forecast from. By default the end.")
    ] = None,
    outputs: Outputs = None,
    backend: BackendName = "auto",
    device: DeviceNumber = None,
    accuracy: Accuracy = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Forecast the scene's light and power from its own weather, with a back-test."""
    from ..operation import forecasting

    if not all(part.strip().isdecimal() for part in order.split(",")):
        raise InputError(f"--order {order}: write P,D,Q, such as 2,0,1.")
    work = partial(
        forecasting.forecast,
        open_scene(scene, settings),
        horizon=horizon,
        order=[int(part) for part in order.split(",")],
        step=step,
        origin=origin,
        backend=backend,
        device=device,
        accuracy=accuracy,
        seed=seed,
    )
    put_out(work, [scene], outputs, as_json)
