"""Curves in circuits, against sums by hand, circuits solved by brute force, and PVMismatch."""

import numpy as np
import pvlib
import pytest
from scipy import optimize

from helpers import peer
from raysim.energy.circuits import (
    IVCurve,
    JunctionStack,
    bypassed,
    cells_in_series,
    in_parallel,
    in_series,
    limiting_current,
    module_of_cells,
    power_alone,
    power_slope,
)
from raysim.energy.diode import VOLTS_PER_KELVIN, Diode


def curve(current, voltage):
    return IVCurve(np.array(current, float), np.array(voltage, float))


def assert_curve(found, current, voltage):
    np.testing.assert_allclose(found.current, current, rtol=1e-9, atol=1e-13)
    np.testing.assert_allclose(found.voltage, voltage, rtol=1e-9, atol=1e-13)


def junction(photocurrent, saturation=2e-10, shunt=400.0, thermal=1.6):
    return Diode(
        photocurrent=np.array(photocurrent, float),
        saturation_current=saturation,
        series_resistance=0.3,
        shunt_resistance=np.array(shunt, float),
        thermal_voltage=thermal,
    )


def stack_voltage(stack, current):
    """Volts [cell, current] by pvlib, one junction after another."""
    volts = 0
    glow = 0
    for diode, coupling in zip(stack.diodes, [*stack.couplings, 0], strict=True):
        light = diode.photocurrent.reshape(-1, 1) + glow
        volts = volts + pvlib.pvsystem.v_from_i(current, light, *diode[1:])
        glow = coupling * np.clip(light - current, 0, None)
    return volts


def test_a_curves_power_is_that_of_its_best_point_and_never_negative():
    curves = curve([[0, 2, 3, 4], [-5, 0.1, 1, 2]], [[10, 9, 7, -1], [-9, -10, -11, -12]])
    np.testing.assert_array_equal(curves.power, [21, 0])
    assert curve([0, 0.1, 0.2], [0.5, 0.4, 0.1]).power == pytest.approx(0.04)
    assert curve([-2, -1], [5, 4]).power == 0


@pytest.mark.parametrize(
    "photocurrents", [(9, 5, 7), (4, 8, 7), (9, 8, 2), (9, 3, 2.5), (0.5, 0.6, 0.1)]
)
def test_the_limiting_current_is_where_the_first_junction_has_none_to_spare(photocurrents):
    top, middle, bottom = photocurrents

    def least_surplus(current):
        first = top - current
        second = middle + 0.4 * first - current
        return min(first, second, bottom + 0.7 * second - current)

    stack = JunctionStack([junction(value) for value in photocurrents], [0.4, 0.7])
    assert limiting_current(stack) == pytest.approx(optimize.brentq(least_surplus, 0, 10))


@pytest.mark.parametrize("couplings", [(0, 0), (0.4, 0.7), (0, 0.5)])
def test_unlike_cells_of_three_junctions_add_their_voltages(couplings):
    diodes = [
        junction([9, 6, 8.5], saturation=1e-18),
        junction([7, 8, 6.5], saturation=1e-13, shunt=900.0),
        junction([5, 7, 4.5]),
    ]
    stack = JunctionStack(diodes, couplings)
    found = cells_in_series(stack, backwards=True)
    expected = stack_voltage(stack, found.current).mean(axis=0)
    np.testing.assert_allclose(found.voltage, expected, atol=1e-7)
    assert (np.diff(found.current) > 0).all()


def test_a_curves_points_find_the_peak_whatever_the_fill_factor():
    saturation = np.geomspace(1e-25, 1e-5, 60)
    found = cells_in_series(JunctionStack([junction(np.full((60, 1), 9), saturation[:, None])]))
    exact = pvlib.pvsystem.max_power_point(9, saturation, 0.3, 400, 1.6, method="newton")["p_mp"]
    assert (found.power <= exact).all()
    np.testing.assert_allclose(found.power, exact, rtol=0.002)


def test_a_curves_points_are_the_released_ones():
    """They are a choice, but to move one would shift every power a little."""
    forward = [0, 0.3, 0.5, 0.62, 0.7, 0.76, 0.8, 0.83, 0.855, 0.875, 0.89, 0.9, 0.91, 0.92, 0.93]
    forward += [0.94, 0.95, 0.96, 0.97, 0.98, 0.988, 0.994, 0.998, 1]
    reverse = np.array([0.01, 0.04, 0.2, 1])
    stack = JunctionStack([junction([10, 20])])
    most_leak = 2 * 45 * 1.6 / 400
    expected = [*(10 * np.array(forward)), *(10 + most_leak * reverse)]
    np.testing.assert_allclose(cells_in_series(stack).current, expected)
    backwards = cells_in_series(stack, backwards=True)
    np.testing.assert_allclose(backwards.current, [-20, -4, -0.6, *expected])


def test_a_curve_ends_at_what_the_leakiest_shunt_can_pass_or_just_past_the_strongest_cell():
    tight = junction([4, 8, 8], shunt=[5000, 6000, 7000], thermal=2.0)
    leaky = junction([9, 9, 9], shunt=[900, 300, 800], thermal=1.0)
    found = cells_in_series(JunctionStack([tight, leaky], [0]))
    assert found.current[-1] == pytest.approx(4 + 3 * 45 * (2 + 1) / 300)
    shorted = cells_in_series(JunctionStack([junction([4, 8], shunt=5)]))
    assert shorted.current[-1] == pytest.approx(1.05 * 8)


def test_one_junctions_power_and_its_slope_with_temperature():
    def model(suns, celsius):
        """Its voltages all scale with temperature, and so its power does."""
        scale = 1 - 0.004 * (celsius - 25) + 1e-6 * (celsius - 25) ** 3
        return Diode(9 * suns, 2e-10, 0.3 * scale, 400 * scale, 1.6 * scale)

    exact = pvlib.pvsystem.singlediode(9, 2e-10, 0.3, 400, 1.6)["p_mp"]
    assert power_alone(model) == pytest.approx(exact, rel=5e-4)
    assert power_slope(model) == pytest.approx(100 * (-0.004 + 1e-6 * 15**2))


def test_curves_in_parallel_add_their_currents_at_each_voltage():
    both = in_parallel(curve([0, 4, 5], [10, 8, 0]), curve([-1, 0, 2], [11, 9, 1]))
    assert_curve(both, [-1, -0.5, 2, 4.25, 6.875, 7], [11, 10, 9, 8, 1, 0])


def test_curves_in_series_add_their_voltages_at_each_current():
    """Two strings at once, of very different sizes. Past its end, a curve keeps its voltage."""
    sizes = np.array([[1], [1e-4]])
    strong = curve(sizes * [0, 4, 6], sizes * [10, 8, -1])
    weak = curve(sizes * [1, 2, 3], sizes * [9, 5, -1])
    current = sizes * [0, 1, 2, 3, 4, 6]
    volts = 3 * np.array([10, 9.5, 9, 8.5, 8, -1]) + 2 * np.array([9, 9, 5, -1, -1, -1])
    assert_curve(in_series([strong, weak], [3, 2]), current, sizes * volts)
    assert_curve(in_series([strong], [3]), strong.current, 3 * strong.voltage)


def test_a_curve_with_no_current_at_all_can_be_in_series():
    found = in_series([curve([0, 0], [-1, -1]), curve([0, 2], [8, 4])], [1, 1])
    assert_curve(found, [0, 0, 0, 2], [7, 7, 7, 3])


@pytest.mark.parametrize(("diodes", "floor", "knee"), [(1, -0.5, 5.25), (3, -1.5, 5.75)])
def test_bypass_diodes_take_over_at_half_a_volt_each(diodes, floor, knee):
    found = bypassed(curve([0, 4, 5, 7, 8], [10, 8, 0, -4, -6]), diodes)
    assert_curve(found, [0, 4, 5, knee, knee, knee * 1.000001], [10, 8, 0, floor, floor, floor])


def test_a_bypass_takes_over_after_a_curve_that_ends_above_it_or_passes_nothing():
    assert_curve(bypassed(curve([0, 4], [10, 8])), [0, 4, 4.000004], [10, 8, -0.5])
    assert_curve(bypassed(curve([0, 0], [1, 0])), [0, 0, 1e-12], [1, 0, -0.5])


def module_by_brute_force(stack, bypass_diodes, half_cut):
    """Its peak watts and open-circuit volts, on fine grids. Cells are [row, column]."""
    rows, columns = stack.diodes[0].photocurrent.shape
    current = np.linspace(-10, 10, 1001)
    cells = stack_voltage(stack, current).reshape(rows, columns, -1)
    total = 0
    for guarded in np.split(cells, bypass_diodes, axis=1):
        halves = np.split(guarded, 2 if half_cut else 1)
        volts = [half.mean(axis=(0, 1)) / bypass_diodes for half in halves]
        grid = np.linspace(np.max(volts), -0.5, 4000)
        amperes = np.mean([np.interp(-grid, -half, current) for half in volts], axis=0)
        total = total + np.interp(current, amperes, grid)
    return (current * total).max(), np.interp(0, current, total)


@pytest.mark.parametrize("half_cut", [False, True])
@pytest.mark.parametrize("bypass_diodes", [1, 2, 3])
def test_a_module_of_coupled_tandem_cells_is_the_circuit_solved_by_brute_force(
    bypass_diodes, half_cut
):
    suns = np.ones((4, 4, 6))  # [step, row, column]
    suns[1, 0] = 0.3
    suns[2, :, :2] = 0.2
    suns[3] = np.random.default_rng(0).uniform(0.5, 1, (4, 6))

    def stack(light):
        top = junction(9 * light, saturation=1e-16, shunt=2000.0)
        return JunctionStack([top, junction(7 * light, shunt=2000.0)], [0.3])

    found = module_of_cells(stack(suns), bypass_diodes, half_cut)
    for step, light in enumerate(suns):
        power, open_circuit = module_by_brute_force(stack(light), bypass_diodes, half_cut)
        assert found.power[step] == pytest.approx(power, rel=0.005)
        at_no_current = np.interp(0, found.current[step], found.voltage[step])
        assert at_no_current == pytest.approx(open_circuit, rel=0.002)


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
def test_module_power_under_uneven_light_is_pvmismatchs(name, suns, half_cut):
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
        suns[None] * light * (1 + series / shunt),
        dark,
        series * count,
        shunt * count,
        count * VOLTS_PER_KELVIN * 298.15,
    )
    assert module_of_cells(JunctionStack([diode]), 3, half_cut).power[0] == pytest.approx(
        expected, rel=0.005
    )
