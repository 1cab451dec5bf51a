"""The compiled circuits against the oracle's, and the oracle's against PVMismatch."""

import numpy as np
import pytest

import raysim
from helpers import CASES, peer
from oracle_circuits import module_curves, peak_watts
from raysim.backends.packing import floats, ints
from raysim.backends.plant_packing import cell_spans, pack_circuit, pack_draws
from raysim.energy.circuits import JunctionStack
from raysim.energy.devices import devices_of
from raysim.energy.diode import VOLTS_PER_KELVIN, Diode
from raysim_kernels import plant_cpu
from raysim_kernels import plant_records as records

CELSIUS = 40.0
COUPLED = [
    {"band_gap": 1.7, "coupling": 0.4, "shunt_resistance": 3000, "series_resistance": 2},
    {"band_gap": 1.12, "radiative_efficiency": 0.005, "shunt_resistance": 5000},
]


def device(module=None, **keys):
    return devices_of(raysim.Scene(module=module or {}, devices=[{"bifaciality": 0} | keys]))[0]


def compiled_watts(built, shares, suns):
    """Of a string whose [module, row, column] cells get those shares of the [junction] suns."""
    count = len(shares)
    cells = shares.reshape(count, 1, -1)[..., np.concatenate(built.layout.substrings)]
    quantities = records.FIRST_JUNCTION + len(suns)
    direct = np.zeros((1, 2, 1, quantities))
    direct[0, records.FRONT, 0, records.FIRST_JUNCTION :] = suns
    light = records.PackedLight(
        direct=floats(direct),
        scattered=floats(np.zeros((1, 2, quantities))),
        donors=ints([[0, 1]]),
        factors=floats(np.ones((1, 2))),
        patterns=floats(np.ones((1, 2, 1, cells.shape[-1]))),
        responses=floats(np.ones((2, 2))),
        cell_spans=cell_spans(built.layout, portrait=True),
        ambient=floats([[CELSIUS, 0, 1, 1, 0, 0, 0]]),
    )
    shade = records.PackedShade(
        cosines=floats(np.ones(count)),
        means=floats(cells.mean(axis=-1)),
        is_uneven=np.ones(count, np.uint8),
        cells=floats(cells),
    )
    links = ints(np.zeros((count, 2)))
    found = plant_cpu.solve(
        pack_circuit(built, True),
        light,
        shade,
        links,
        pack_draws([0], [0], [0], [count], np.zeros(2)),
    )
    return found.watts[0, records.WIRED] * built.current_scale


def oracles_watts(built, shares, suns):
    layout = built.layout
    stacks = [built.stacks(cells[..., None] * suns, np.array(CELSIUS)) for cells in shares]
    watts = 0
    for terminals in zip(*stacks, strict=True):
        modules = [
            module_curves(stack, layout.half_cut, layout.diode_columns, built.bypass_volts)
            for stack in terminals
        ]
        watts += peak_watts([curve for module in modules for curve in module])
    return watts * built.current_scale


def random_shade(layout, rng):
    """[module, row, column]: smooth differences, and some shadows with soft edges."""
    shape = (rng.integers(1, 6), layout.rows, layout.columns)
    shares = 1 - rng.choice([0.01, 0.05, 0.3]) * rng.random(shape)
    for cells in shares[rng.random(len(shares)) < 0.6]:
        rows, columns = (slice(*np.sort(rng.integers(0, size + 1, 2))) for size in cells.shape)
        cells[rows, columns] *= rng.uniform(0.05, 0.95)
    return shares


@pytest.mark.parametrize(
    "keys",
    [
        {"type": "topcon"},
        {"type": "perc", "module": {"cells": {"columns": 5, "rows": 8}}},
        {"cec": "Canadian_Solar_Inc__CS6K_275M"},
        {"type": "cdte"},
        {"type": "ingap_gaas_silicon", "module": {"cells": {"rows": 4, "half_cut": True}}},
        {"junctions": COUPLED, "module": {"cells": {"rows": 4}}},
    ],
    ids=["half-cut", "odd columns", "real", "thin film", "four terminals", "coupled"],
)
def test_a_string_under_random_shade_gives_the_oracles_power(keys):
    """Each may miss by half the target for a whole plant's yield, and their mean by half that."""
    built = device(**keys)
    rng = np.random.default_rng(0)
    misses = []
    for _ in range(12):
        shares = random_shade(built.layout, rng)
        suns = rng.uniform(0.1, 1.1) * rng.uniform(0.8, 1, len(built.diodes))
        misses.append(compiled_watts(built, shares, suns) / oracles_watts(built, shares, suns) - 1)
    assert np.abs(misses).max() < 0.002, misses
    assert abs(np.mean(misses)) < 0.001


def test_a_thin_film_with_recombination_keeps_the_oracles_share_of_its_power():
    """The kernel takes the recombination for a shunt, and only this share of it is used."""
    built = device(pan=CASES / "cdte.PAN")
    rng = np.random.default_rng(0)
    for _ in range(12):
        shares = random_shade(built.layout, rng)
        suns = rng.uniform(0.1, 1.1, 1)
        even = np.full_like(shares, shares.mean())
        found, expected = (
            watts(built, shares, suns) / watts(built, even, suns)
            for watts in (compiled_watts, oracles_watts)
        )
        assert found == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(
    ("dark", "bypass_diodes", "half_cut", "kept"),
    [
        (np.s_[:, 0], 3, False, 2 / 3),
        (np.s_[:, 0], 2, False, 1 / 2),
        (np.s_[0, :], 3, False, 0),
        (np.s_[0, :], 3, True, 1 / 2),
    ],
)
def test_dark_cells_cost_their_substrings(dark, bypass_diodes, half_cut, kept):
    built = device({"cells": {"half_cut": half_cut}}, type="topcon", bypass_diodes=bypass_diodes)
    shares = np.ones((built.layout.rows, built.layout.columns))
    shares[dark] = 0
    whole = built.power(np.ones(1), CELSIUS)
    assert compiled_watts(built, shares[None], np.ones(1)) / whole == pytest.approx(kept, abs=0.015)


def patterns():
    even, rng = np.ones((12, 6)), np.random.default_rng(0)
    yield "a shaded row", even * np.where(np.arange(12) == 0, 0.15, 1)[:, None]
    yield "a tube's stripe", even * np.where(np.isin(np.arange(12), [5, 6]), 0.93, 1)[:, None]
    yield "one dark cell", np.where(np.arange(72).reshape(12, 6) == 7, 0.1, 1)
    for spread in (0.03, 0.2, 0.8):
        yield f"random {spread}", 1 - spread * rng.random((12, 6))


@pytest.mark.parametrize("half_cut", [False, True])
@pytest.mark.parametrize(
    ("name", "suns"), list(patterns()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_the_oracles_circuits_are_pvmismatchs(name, suns, half_cut):
    """Its second diode and its breakdown are switched off, to leave the same single-diode cell."""
    mismatch = peer("pvmismatch")
    light, dark, series, shunt, halves = 6.3, 2.3e-11, 0.004, 10.0, 1 + half_cut
    cell = {
        "Rs": series * halves,
        "Rsh": shunt * halves,
        "Isat1_T0": dark / halves,
        "Isat2_T0": 0.0,
        "Isc0_T0": light / halves,
        "aRBD": 0.0,
        "VRBD": -40.0,
    }
    constants = mismatch.PVconstants(npts=1500)

    def curve_of(cells):
        string = [
            mismatch.PVcell(Ee=float(value), pvconst=constants, **cell) for value in cells.ravel()
        ]
        layout = mismatch.pvmodule.standard_cellpos_pat(len(string), [1])
        return mismatch.PVmodule(layout, string, constants, Vbypass=-1e3)

    if half_cut:  # PVMismatch's own curves of each half substring, joined as the circuit joins them
        volts, amps = np.linspace(-0.5, 9, 4000), np.linspace(0, light * 1.01, 8000)
        total = 0
        for columns in np.split(suns, 3, axis=1):
            parts = [curve_of(half) for half in np.split(columns, 2)]
            both = sum(np.interp(volts, part.Vmod, part.Imod) for part in parts)
            total = total + np.interp(amps, both[::-1], volts[::-1])
        expected = (amps * total).max()
    else:
        layout = mismatch.pvmodule.standard_cellpos_pat(12, [2, 2, 2])
        order = [[place["idx"] for place in column] for substring in layout for column in substring]
        cells = dict(zip(np.ravel(order), suns.T.ravel(), strict=True))
        expected = mismatch.PVmodule(
            layout,
            [mismatch.PVcell(Ee=float(cells[k]), pvconst=constants, **cell) for k in range(72)],
            constants,
        ).Pmod.max()
    count = 72 // halves
    diode = Diode(
        suns * light * (1 + series / shunt),
        dark,
        series * count,
        shunt * count,
        count * VOLTS_PER_KELVIN * 298.15,
    )
    curves = module_curves(JunctionStack([diode]), half_cut, np.split(np.arange(6), 3))
    assert peak_watts(curves) == pytest.approx(expected, rel=0.001)
