"""The built-in devices: parametric junctions set to typical published values (docs/energy.md)."""

from typing import NamedTuple

from ..scene.electrical import Junction


class Shape(NamedTuple):
    """An EQE that rises in the blue and falls at the gap, each edge a logistic curve, in nm."""

    blue_edge: float
    blue_width: float
    red_edge: float
    red_width: float


class BuiltInDevice(NamedTuple):
    junctions: tuple[tuple[Junction, Shape], ...]
    bifaciality: float
    terminals: int = 2
    rear_blue_edge: float | None = None  # of the bottom junction, if not the same as its front's


def _junction(
    gap: float,
    peak: float,
    efficiency: float,
    series: float,
    shape: tuple[float, ...],
    **others: float,
) -> tuple[Junction, Shape]:
    values = {"shunt_resistance": 2e4, "gap_shift": -0.00027} | others
    junction = Junction.model_construct(
        band_gap=gap,
        peak_eqe=peak,
        radiative_efficiency=efficiency,
        series_resistance=series,
        **values,  # type: ignore[arg-type]
    )
    return junction, Shape(*shape)


_HETEROJUNCTION = _junction(1.12, 0.9, 0.006, 1.1, (365, 26, 1130, 30), ideality=1.05)
_INDIUM_GALLIUM_PHOSPHIDE = _junction(
    1.87, 0.84, 0.002, 0.5, (375, 20, 663, 6), gap_shift=-0.00046, ideality=1.2
)
_GALLIUM_ARSENIDE = _junction(
    1.42, 0.9, 0.004, 0.5, (375, 20, 875, 5), gap_shift=-0.00045, ideality=1.2, coupling=0.15
)

DEVICES = {
    "perc": BuiltInDevice(
        (_junction(1.12, 0.915, 0.0006, 1.1, (335, 22, 1115, 32), ideality=1.05),),
        0.7,
        rear_blue_edge=430,
    ),
    "topcon": BuiltInDevice(
        (_junction(1.12, 0.92, 0.0025, 1.1, (325, 20, 1122, 31), ideality=1.03),),
        0.8,
        rear_blue_edge=400,
    ),
    "heterojunction": BuiltInDevice((_HETEROJUNCTION,), 0.9),
    "cdte": BuiltInDevice(
        (
            _junction(
                1.42,
                0.92,
                4e-5,
                1.6,
                (335, 18, 872, 11),
                ideality=1.4,
                shunt_resistance=4000,
                gap_shift=-0.0003,
            ),
        ),
        0,
    ),
    "cigs": BuiltInDevice(
        (
            _junction(
                1.13,
                0.88,
                0.001,
                1.6,
                (400, 35, 1090, 35),
                ideality=1.4,
                shunt_resistance=2000,
                gap_shift=-0.00015,
            ),
        ),
        0,
    ),
    "amorphous_silicon": BuiltInDevice(
        (
            _junction(
                1.75,
                0.8,
                3e-10,
                8,
                (375, 25, 680, 32),
                ideality=1.9,
                shunt_resistance=700,
                gap_shift=0.002,
            ),
        ),
        0,
    ),
    "dye_sensitised": BuiltInDevice(
        (
            _junction(
                1.65,
                0.8,
                3e-11,
                4,
                (385, 20, 725, 28),
                ideality=1.6,
                shunt_resistance=2000,
                gap_shift=0.002,
            ),
        ),
        0,
    ),
    "perovskite_silicon": BuiltInDevice(
        (
            _junction(
                1.68,
                0.86,
                0.0002,
                3,
                (350, 20, 738, 9),
                ideality=1.4,
                shunt_resistance=8000,
                gap_shift=0.0003,
            ),
            _HETEROJUNCTION,
        ),
        0.85,
    ),
    "ingap_gaas_ingaas": BuiltInDevice(
        (
            _INDIUM_GALLIUM_PHOSPHIDE,
            _GALLIUM_ARSENIDE,
            _junction(1.0, 0.84, 0.0003, 0.5, (375, 20, 1245, 12), gap_shift=-0.0004, ideality=1.2),
        ),
        0,
    ),
    "ingap_gaas_silicon": BuiltInDevice(
        (
            _INDIUM_GALLIUM_PHOSPHIDE,
            _GALLIUM_ARSENIDE,
            _junction(1.12, 0.82, 0.002, 0.9, (375, 20, 1130, 30)),
        ),
        0,
        terminals=4,
    ),
}
OTHER_SPELLINGS = {
    "hjt": "heterojunction",
    "a_si": "amorphous_silicon",
    "dye_sensitized": "dye_sensitised",
}
