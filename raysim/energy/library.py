"""The built-in devices: parametric junctions set to typical published values (docs/energy.md).

The values are estimates for each kind of cell, not those of any product. `Junction` gives their
units.
"""

from typing import NamedTuple

from ..scene.electrical import Junction


class EqeEdges(NamedTuple):
    """An EQE that rises in the blue and falls at the gap, each edge a logistic curve, in nm."""

    blue: float  # where it has risen half way
    blue_width: float
    red: float  # where it has fallen half way
    red_width: float


class BuiltInJunction(NamedTuple):
    junction: Junction
    edges: EqeEdges


class BuiltInDevice(NamedTuple):
    junctions: list[BuiltInJunction]  # from the top down
    bifaciality: float
    terminals: int = 2
    rear_blue_edge: float | None = None  # nm, of the bottom junction, if not that of its front
    covered: float = 1.0  # the share of the bottom junction's area that lies under the others


_GOOD_SHUNT = 2e4  # Ω cm²
_SILICON_GAP_SHIFT = -0.00027  # eV/K
# eV/K. No real gap moves so far: this stands in for whatever keeps these cells' power up in the
# heat, which a diode from detailed balance lacks.
_STAND_IN_GAP_SHIFT = 0.002

_PERC = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.12,
        peak_eqe=0.915,
        radiative_efficiency=0.0006,
        ideality=1.05,
        series_resistance=1.1,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=_SILICON_GAP_SHIFT,
    ),
    EqeEdges(blue=335, blue_width=22, red=1115, red_width=32),
)
_TOPCON = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.12,
        peak_eqe=0.92,
        radiative_efficiency=0.0025,
        ideality=1.03,
        series_resistance=1.1,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=_SILICON_GAP_SHIFT,
    ),
    EqeEdges(blue=325, blue_width=20, red=1122, red_width=31),
)
_HETEROJUNCTION = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.12,
        peak_eqe=0.9,
        radiative_efficiency=0.006,
        ideality=1.05,
        series_resistance=1.1,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=_SILICON_GAP_SHIFT,
    ),
    EqeEdges(blue=365, blue_width=26, red=1130, red_width=30),
)
_CADMIUM_TELLURIDE = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.42,
        peak_eqe=0.92,
        radiative_efficiency=4e-5,
        ideality=1.4,
        series_resistance=1.6,
        shunt_resistance=4000,
        gap_shift=-0.0003,
    ),
    EqeEdges(blue=335, blue_width=18, red=872, red_width=11),
)
_CIGS = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.13,
        peak_eqe=0.88,
        radiative_efficiency=0.001,
        ideality=1.4,
        series_resistance=1.6,
        shunt_resistance=2000,
        gap_shift=-0.00015,
    ),
    EqeEdges(blue=400, blue_width=35, red=1090, red_width=35),
)
_AMORPHOUS_SILICON = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.75,
        peak_eqe=0.8,
        radiative_efficiency=3e-10,
        ideality=1.9,
        series_resistance=8,
        shunt_resistance=700,
        gap_shift=_STAND_IN_GAP_SHIFT,
    ),
    EqeEdges(blue=375, blue_width=25, red=680, red_width=32),
)
_DYE_SENSITISED = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.65,
        peak_eqe=0.8,
        radiative_efficiency=3e-11,
        ideality=1.6,
        series_resistance=9,  # an estimate, for the electrolyte and the glass that carries it
        shunt_resistance=2000,
        gap_shift=_STAND_IN_GAP_SHIFT,
    ),
    EqeEdges(blue=385, blue_width=20, red=725, red_width=28),
)
_PEROVSKITE = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.68,
        peak_eqe=0.86,
        radiative_efficiency=0.0002,
        ideality=1.4,
        series_resistance=3,
        shunt_resistance=8000,
        gap_shift=0.0003,
    ),
    EqeEdges(blue=350, blue_width=20, red=738, red_width=9),
)
_INDIUM_GALLIUM_PHOSPHIDE = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.87,
        peak_eqe=0.84,
        radiative_efficiency=0.002,
        ideality=1.2,
        series_resistance=0.5,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=-0.00046,
    ),
    EqeEdges(blue=375, blue_width=20, red=663, red_width=6),
)
_GALLIUM_ARSENIDE = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.42,
        peak_eqe=0.9,
        radiative_efficiency=0.004,
        ideality=1.2,
        series_resistance=0.5,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=-0.00045,
        coupling=0.15,  # Tawa et al. (2020), under equation 10
    ),
    EqeEdges(blue=375, blue_width=20, red=875, red_width=5),
)
_INDIUM_GALLIUM_ARSENIDE = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.0,
        peak_eqe=0.84,
        radiative_efficiency=0.0003,
        ideality=1.2,
        series_resistance=0.5,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=-0.0004,
    ),
    EqeEdges(blue=375, blue_width=20, red=1245, red_width=12),
)
_SILICON_UNDER_III_V = BuiltInJunction(
    Junction.model_construct(
        band_gap=1.12,
        peak_eqe=0.82,
        radiative_efficiency=0.002,
        ideality=1.0,
        series_resistance=0.9,
        shunt_resistance=_GOOD_SHUNT,
        gap_shift=_SILICON_GAP_SHIFT,
    ),
    EqeEdges(blue=375, blue_width=20, red=1130, red_width=30),
)

DEVICES = {
    "perc": BuiltInDevice([_PERC], bifaciality=0.7, rear_blue_edge=430),
    "topcon": BuiltInDevice([_TOPCON], bifaciality=0.8, rear_blue_edge=400),
    "heterojunction": BuiltInDevice([_HETEROJUNCTION], bifaciality=0.9),
    "cdte": BuiltInDevice([_CADMIUM_TELLURIDE], bifaciality=0),
    "cigs": BuiltInDevice([_CIGS], bifaciality=0),
    "amorphous_silicon": BuiltInDevice([_AMORPHOUS_SILICON], bifaciality=0),
    "dye_sensitised": BuiltInDevice([_DYE_SENSITISED], bifaciality=0),
    "perovskite_silicon": BuiltInDevice([_PEROVSKITE, _HETEROJUNCTION], bifaciality=0.85),
    "ingap_gaas_ingaas": BuiltInDevice(
        [_INDIUM_GALLIUM_PHOSPHIDE, _GALLIUM_ARSENIDE, _INDIUM_GALLIUM_ARSENIDE], bifaciality=0
    ),
    "ingap_gaas_silicon": BuiltInDevice(
        [_INDIUM_GALLIUM_PHOSPHIDE, _GALLIUM_ARSENIDE, _SILICON_UNDER_III_V],
        bifaciality=0,
        terminals=4,
        # Araki et al. (2020) give no EQE and no rating, but in their table 2 silicon gives 29% of
        # a clear January day's energy. Wholly covered it would give 18%; this share is inferred.
        covered=0.8,
    ),
}
OTHER_SPELLINGS = {
    "hjt": "heterojunction",
    "a_si": "amorphous_silicon",
    "dye_sensitized": "dye_sensitised",
}
