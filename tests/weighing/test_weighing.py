"""Weighing against the formula itself, written as loops over made-up coefficients."""

from types import SimpleNamespace

import numpy as np
import pytest

import raysim
from helpers import SITE, free, instants
from raysim.model.building import build_case, model_of
from raysim.model.signatures import Slots
from raysim.optics.bins import fine_bins
from raysim.weather.loading import load_weather
from raysim.weighing.accuracy import error_tally, total_error
from raysim.weighing.coefficients import (
    Coefficients,
    PeriodCoefficients,
    Span,
    StoredSlots,
    Terms,
)
from raysim.weighing.gains import Quantities
from raysim.weighing.readings import Readings, weigh, without_negative_light
from raysim.weighing.totals import weigh_period, with_totals

HOST = SimpleNamespace(xp=np, to_host=np.asarray, threads=1, enter_thread=lambda: None)
BINS = fine_bins().count
REPLICATES = 4
RECEIVERS = 3
# Rows of half an hour on 30 and 31 May and 1, 2 and 3 June, of which one is night.
WEATHER = instants(
    (800, 90, 30, 170), (0, 200, 50, 120), (400, 150, 70, 260), (0, 0, 120, 0), (600, 60, 20, 200)
).shift(-2, freq="D")
HOURS = 0.5
MONTH_OF_STEP = np.array([4, 4, 5, 5, 5])
SPANS = [Span(slice(0, 3), np.array([0, 1, 2])), Span(slice(3, 4), np.array([], int))]
SPANS.append(Span(slice(4, 5), np.array([4])))


def model_with(*grounds):
    cases = []
    for ground in grounds:
        scene = raysim.Scene(
            site=SITE,
            weather={"label": "middle", "step": 30},
            sky={"model": "haydavies"},
            ground=ground,
            materials={"net": {"transmittance": "green_grass"}},
            objects=[{"box": [1, 1, 0], "position": [0, 0, 2], "material": "net"}],
            sensors=[free("a", [0, 0, 1])],
        )
        cases.append(build_case(scene, load_weather(scene, WEATHER)))
    return model_of(cases)


@pytest.fixture(scope="module")
def model():
    """One case's ground is constant in time, and the other's is scaled at every step."""
    return model_with({"albedo": "sand"}, {"albedo": "dry_grass", "scale_to": 0.4})


def slots_of(model):
    signatures = model.scenery.signatures

    def stored(*wanted):
        kept = [
            np.flatnonzero(
                (signatures.reflected == reflected) & (signatures.counts == counts).all(axis=1)
            )[0]
            for reflected, counts in wanted
        ]
        return Slots(np.array(kept), None, None)

    untouched = (False, [0, 0])
    through_net = (False, [0, 1])
    return StoredSlots(
        direct=stored(untouched, through_net, (True, [0, 0])),
        scattered=stored(untouched, (True, [1, 0]), (True, [2, 1]), through_net),
    )


def made_up(model, span, block=slice(0, RECEIVERS)):
    slots = slots_of(model)
    rng = np.random.default_rng([span.steps.start, block.start])
    count = block.stop - block.start
    replicates = rng.uniform(0.1, 1, (len(span.lit), 11, REPLICATES, count)).astype(np.float32)
    arriving = replicates.mean(axis=2).transpose(0, 2, 1)
    after_response = arriving * rng.uniform(0.5, 1, arriving.shape).astype(np.float32)
    terms = {"haydavies": Terms(replicates, arriving, after_response)} if len(span.lit) else {}
    return Coefficients(block, span, slots, terms, REPLICATES, np.arange(count) + 7)


def light_of_terms(model, case, slots, step):
    """[term, bin] W/m² for a coefficient of 1, and whether each is beam, sky or reflected."""
    light = model.cases[case].light
    beam, sky, ground = (spectrum[0] for spectrum in light.spectra(np.array([step])))
    colours = [
        model.cases[case].colours[index].at(np.array([step]), ground[None])[0]
        for index in model.scenery.tracked
    ]
    signatures = model.scenery.signatures
    rows = []
    passes = [(slots.direct, True), (slots.scattered, True), (slots.scattered, False)]
    for stored, from_sun in passes:
        for signature in stored.kept:
            left = np.prod(np.array(colours) ** signatures.counts[signature][:, None], axis=0)
            of_beam = left * beam * light.beam[step] * from_sun
            of_sky = left * sky * (light.sky.circumsolar[step] if from_sun else 1)
            straight = not signatures.reflected[signature]
            rows.append((of_beam + of_sky, of_beam.sum() * straight, of_sky.sum() * straight))
    return map(np.array, zip(*rows, strict=True))


def some_quantities():
    rng = np.random.default_rng(1)
    return Quantities(rng.uniform(0, 2, (BINS, 3)), rng.uniform(0, 2, (BINS, 2)))


@pytest.mark.parametrize("case", [0, 1])
def test_a_reading_is_the_sum_of_coefficient_times_colours_times_light(model, case):
    coefficients = made_up(model, SPANS[0])
    terms = coefficients.terms["haydavies"]
    quantities = some_quantities()
    readings = list(weigh([coefficients], model, HOST, [quantities] * 2))[case]
    assert readings.case == case
    assert model.cases[case].light.sky.circumsolar[0] > 10
    for row, step in enumerate(SPANS[0].lit):
        spectra, beam, sky = light_of_terms(model, case, coefficients.slots, step)
        arriving = terms.arriving[row] @ spectra
        replicates = np.einsum("tkr,t->kr", terms.replicates[row], spectra.sum(axis=1))
        expected = {
            "irradiance": arriving.sum(axis=1),
            "beam": terms.arriving[row] @ beam,
            "sky": terms.arriving[row] @ sky,
            "arriving": arriving @ quantities.arriving,
            "after_response": terms.after_response[row] @ spectra @ quantities.after_response,
            "replicates": replicates,
            "error": replicates.std(axis=0, ddof=1) / 2,
        }
        for name, values in expected.items():
            np.testing.assert_allclose(
                getattr(readings, name)[row], values, rtol=2e-4, err_msg=name
            )


def test_a_second_block_is_weighed_with_its_own_spans_gains(model):
    """Gains are kept from the first block, by case and span."""
    quantities = [some_quantities(), Quantities()]
    second = [made_up(model, span, slice(3, 5)) for span in SPANS]
    first = [made_up(model, span) for span in SPANS]
    together = list(weigh(first + second, model, HOST, quantities))[6:]
    alone = list(weigh(second, model, HOST, quantities))
    for found, expected in zip(together, alone, strict=True):
        np.testing.assert_array_equal(found.irradiance, expected.irradiance)
        np.testing.assert_array_equal(found.arriving, expected.arriving)
    in_the_dark = alone[2]
    assert in_the_dark.irradiance.shape == (0, 2)
    assert in_the_dark.arriving.shape == (0, 2, 3)
    assert in_the_dark.after_response.shape == (0, 2, 2)
    assert in_the_dark.replicates.shape == (0, REPLICATES, 2)
    assert alone[1].arriving.shape == (3, 2, 0)


@pytest.mark.parametrize("by_total", [False, True])
def test_totals_are_the_readings_times_their_hours(model, by_total):
    blocks = [slice(0, 3), slice(3, 5)]
    traced = [made_up(model, span, block) for block in blocks for span in SPANS]
    weighed = weigh(traced, model, HOST, [some_quantities()] * 2)
    *readings, first, totals = with_totals(weighed, model, by_total)
    assert all(isinstance(each, Readings) for each in readings)
    assert (len(readings), first.case, totals.case) == (12, 0, 1)

    def whole(name, axis):
        own = [getattr(each, name) for each in readings if each.case == 1]
        return np.concatenate([np.concatenate(own[:3]), np.concatenate(own[3:])], axis=axis)

    irradiance = whole("irradiance", 1)
    replicates = whole("replicates", 2)
    months = MONTH_OF_STEP[model.lit_steps]
    monthly = np.array([HOURS * replicates[months == month].sum(axis=0) for month in range(12)])
    error = monthly.sum(axis=0).std(axis=0, ddof=1) / 2
    by_step = np.sqrt(
        np.mean(
            (whole("error", 1) / np.maximum(irradiance, 10)) ** 2, axis=0, where=irradiance > 10
        )
    )
    expected = {
        "insolation": HOURS * irradiance.sum(axis=0),
        "error": error,
        "replicates": monthly.sum(axis=0).T,
        "monthly": monthly.mean(axis=1).T,
        "monthly_error": monthly.std(axis=1, ddof=1).T / 2,
        "arriving": HOURS * whole("arriving", 1).sum(axis=0),
        "after_response": HOURS * whole("after_response", 1).sum(axis=0),
        "achieved": error / (HOURS * irradiance.sum(axis=0)) if by_total else by_step,
        "paths": [7, 8, 9, 7, 8],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(totals, name), values, rtol=1e-4, err_msg=name)
    assert totals.monthly_arriving is None


def test_a_period_is_weighed_with_each_columns_own_spectrum_and_month(model):
    rng = np.random.default_rng(2)
    arriving = rng.uniform(0.1, 1, (RECEIVERS, REPLICATES, 2, 4)).astype(np.float32)
    arriving[2] *= -1  # as a negative horizon band can leave it
    spectra = rng.uniform(0, 1, (2, 4, BINS))
    months = np.array([0, 0, 11, 11])
    coefficients = PeriodCoefficients(
        arriving, arriving / 2, spectra, months, np.arange(3), np.zeros(3)
    )
    quantities = some_quantities()
    totals = weigh_period(coefficients, model, HOST, 1, quantities, monthly_quantities=True)

    light = np.einsum("rksc,scb,cm->rkmb", arriving, spectra, np.eye(12)[months])
    replicates = light.sum(axis=(2, 3))
    error = replicates.std(axis=1, ddof=1) / 2
    monthly_arriving = np.maximum(light.mean(axis=1) @ quantities.arriving, 0)
    expected = {
        "replicates": replicates,
        "monthly": np.maximum(light.sum(axis=3).mean(axis=1), 0),
        "monthly_error": light.sum(axis=3).std(axis=1, ddof=1) / 2,
        "arriving": monthly_arriving.sum(axis=1),
        "monthly_arriving": monthly_arriving,
        "after_response": light.sum(axis=2).mean(axis=1) / 2 @ quantities.after_response,
        "achieved": error / np.maximum(replicates.mean(axis=1), 4 * HOURS),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(totals, name), values, rtol=1e-4, err_msg=name)


def test_no_slot_is_left_with_negative_light():
    """Two direct slots, then two of scattered sun, then the same two of the sky."""
    slots = StoredSlots(Slots(np.arange(2), None, None), Slots(np.arange(2), None, None))
    terms = np.array(
        [
            [0.5, 0.7, 0.1, 0.2, -100, -100],
            [-0.1, -0.2, -0.3, -0.4, -5, 3],
            [0.5, 0.7, 0.1, 0.2, -1, 0.25],
        ]
    )
    raised = without_negative_light(np, terms[..., None], slots, np.array([50.0, 40, 30]))[..., 0]
    expected = [[0.5, 0.7, 0.1, 0.2, -30, -10], [0, 0, 0, 0, 0, 3], terms[2]]
    np.testing.assert_allclose(raised, expected, rtol=2e-4)
    assert raised[0, 4] > -30


def two_replicates(values, errors):
    """[step, replicate, receiver] whose mean and standard error are those given."""
    return np.stack([values - errors, values + errors], axis=1)


def test_the_error_of_steps_is_the_rms_of_those_over_ten_watts():
    values = np.array([[100.0, 10.0], [11.0, 2.0], [9.9, 0.5], [400.0, 1.0]])
    errors = np.array([[1.0, 0.1], [0.33, 0.4], [5.0, 0.2], [20.0, 0.1]])
    tally = error_tally(2, of_totals=False)
    for some in (slice(0, 2), slice(2, 2), slice(2, 4)):
        tally.add(values[some], two_replicates(values, errors)[some], np.ones(4)[some])
    never_bright = 0.4 / 10
    np.testing.assert_allclose(tally.relative, [np.sqrt((1 + 9 + 25) / 3) / 100, never_bright])


def test_one_bright_step_and_no_step_at_all():
    tally = error_tally(1, of_totals=False)
    assert tally.relative == 0
    values = np.array([[50.0], [1.0]])
    tally.add(values, two_replicates(values, np.array([[0.5], [0.9]])), np.ones(2))
    assert tally.relative == pytest.approx(0.01)


def test_the_errors_of_a_totals_steps_add_as_they_are_and_a_dark_total_has_a_floor():
    values = np.array([[100.0, 0.2], [300.0, 0.1]])
    errors = np.array([[2.0, 0.02], [1.0, 0.01]])
    hours = np.array([0.5, 2])
    tally = error_tally(2, of_totals=True)
    for step in (slice(0, 1), slice(1, 2)):
        tally.add(values[step], two_replicates(values, errors)[step], hours[step])
    one_watt_throughout = 2.5
    np.testing.assert_allclose(tally.relative, [3 / 650, 0.03 / one_watt_throughout])
    assert total_error(np.zeros(1), np.zeros(1), 0) == 0
