"""Recording the sensors."""

import numpy as np

from ..transport.series import Piece
from ..transport.weighing import Quantities
from .recording import Run
from .spectral import ratio, spectral_weights


def record_sensors(run: Run) -> None:
    sensors = run.targets.sensors
    if not sensors.names:
        return
    instruments = list(dict.fromkeys(sensors.instruments))
    own = np.array([instruments.index(instrument) for instrument in sensors.instruments])
    typed = any(instrument.kind != "ideal" for instrument in instruments)
    weights = [
        spectral_weights(*pair, "front") for pair in zip(run.scenes, run.devices, strict=True)
    ]
    responses = np.column_stack([instrument.weights for instrument in instruments])
    uppers = [
        k
        for k, (name, kind) in enumerate(zip(sensors.names, sensors.instruments, strict=True))
        if kind.kind == "albedometer" and name.endswith(".up")
    ]
    # The two halves of an albedometer can fall in different blocks, so their readings are held.
    pairs = np.array(uppers, int)[:, None] + [0, 1]
    held = np.zeros(
        (len(run.stores), len(run.setup.hours) * run.time_series, *pairs.shape), np.float32
    )
    for store in run.stores:
        store.put("sensor", sensors.names)
        if typed:
            store.put("sensor_type", [instrument.kind for instrument in sensors.instruments])
            store.put("reading_unit", [instrument.unit for instrument in sensors.instruments])

    def sink(piece: Piece) -> None:
        everything, beam, sky = np.moveaxis(piece.readings.parts, -1, 0)
        run.write(piece, "irradiance", everything)
        run.write(piece, "irradiance_error", piece.error)
        run.write(piece, "irradiance_beam", beam)
        run.write(piece, "irradiance_sky", np.maximum(sky, 0))
        run.write(piece, "irradiance_reflected", np.maximum(everything - beam - sky, 0))
        for name, values in weights[piece.case].indices(piece.readings):
            run.write(piece, name, values)
        if run.scenes[piece.case].output.bands:
            run.write(
                piece, "band_irradiance", piece.readings.arriving[..., weights[piece.case].bands]
            )
        if typed:
            mine = own[piece.receivers]
            reading = piece.readings.after_response[:, np.arange(len(mine)), mine]
            run.write(piece, "reading", reading)
            for pair, half in np.argwhere(
                (pairs >= piece.receivers.start) & (pairs < piece.receivers.stop)
            ):
                held[piece.case, piece.steps, pair, half] = reading[
                    :, pairs[pair, half] - piece.receivers.start
                ]

    quantities = [Quantities(spectral.weights, responses) for spectral in weights]
    for case, totals in enumerate(run.trace("sensors", run.targets.sensor_block, quantities, sink)):
        store = run.stores[case]
        store.put("insolation", run.kilo(totals.broadband))
        store.put("insolation_error", run.total_error(totals))
        store.put("monthly_insolation", run.kilo(totals.monthly.T))
        store.put("monthly_insolation_error", run.kilo(totals.monthly_error.T))
        run.replicates[case]["insolation"] = run.kilo(totals.replicates)
        if run.scenes[case].output.bands:
            store.put("band_insolation", run.kilo(totals.arriving[:, weights[case].bands]))
        if typed:
            store.put("reading_total", run.kilo(totals.after_response[np.arange(len(own)), own]))
        if uppers and run.time_series:
            store.put("albedometer", [sensors.names[k].removesuffix(".up") for k in uppers])
            missing = run.setup.cases[0].light.weather.missing[:, None]
            store.put(
                "measured_albedo",
                np.where(missing, np.nan, ratio(held[case, ..., 1], held[case, ..., 0])),
            )
