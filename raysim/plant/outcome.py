"""All that a result needs of one estimate, each figure with its replicates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT, ratio, sums_by
from ..energy.conditions import ARRIVING, FIRST_JUNCTION
from ..energy.diode import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE
from ..energy.even_module import KeyPoints, temperature_coefficient
from ..energy.figures import Power
from ..energy.stages import LossStage
from ..errors import warn
from ..geometry.receivers import SIDES
from ..model.building import Case
from .direct_current import StringPower, string_power
from .estimator import Estimate
from .inputs import warn_of_long_steps
from .lighting import FRONT, REAR
from .meter import Meter, Metered
from .noise import Noise
from .replicates import REPLICATES, as_repeats
from .terminals import cell_temperatures, check_open_circuits, inverter_volts, key_points

_CLIPPING_BIAS = 0.0005  # of the energy, beyond which it is warned of


class Parts(NamedTuple):
    """Of each array, or of each inverter, in Wh of AC."""

    energies: NDArray  # [part, replicate]: their mean is the value, and their scatter its error
    clipped: NDArray  # [part]


class Outcome(NamedTuple):
    """One variant's. Steps are the lit ones."""

    power: Power
    arrays: Parts
    inverters: Parts
    inverter_dc: NDArray  # [step, inverter]: watts before clipping, to be clipped anew
    string_energies: NDArray  # [string] Wh of AC, if the output asks; else it has none
    temperature: NDArray  # [step]: °C, the modules' mean
    last_pair: NDArray  # [step]: the share of the DC that is on a second pair of terminals
    volts: NDArray  # [step]: the mean by power of the inputs that have an mppt table
    key_points: NDArray  # [step, pair of terminals, field of KeyPoints], if the output asks


class PlantLight(NamedTuple):
    """The W/m² on the modules, at the lit steps."""

    repeats: NDArray  # [step, side, replicate]: the plant's mean of what arrives, as in Parts
    by_array: NDArray  # [step, array, side, arriving or transmitted]
    array_errors: NDArray  # [step, array, side]: of what arrives


def plant_light(estimate: Estimate, noise: Noise) -> PlantLight:
    plant = estimate.plant
    arrays = plant.of_domains(plant.electrics.strings.arrays)
    modules = np.bincount(arrays, plant.domain_modules)
    boost = estimate.lighting.boost[..., :FIRST_JUNCTION][:, plant.of_domains(plant.kinds)]
    light = (
        estimate.sun[..., :FIRST_JUNCTION] / boost
        + estimate.level.domains.scattered[..., :FIRST_JUNCTION]
    )
    mean = light[..., ARRIVING].sum(axis=1, dtype=float) / modules.sum()
    variances = sums_by(arrays, noise.domain_light_variances(), len(modules), 1)
    return PlantLight(
        repeats=as_repeats(mean, noise.plant_light()),
        by_array=sums_by(arrays, light, len(modules), 1) / modules[:, None, None],
        array_errors=np.sqrt(variances) / modules[:, None],
    )


class _Energies(NamedTuple):
    """What one power of the strings comes to."""

    ac: NDArray  # [step] W
    arrays: NDArray  # [array] Wh
    inverters: NDArray  # [inverter] Wh


def _energies(estimate: Estimate, watts: NDArray, metered: Metered) -> _Energies:
    hours = estimate.tracing.model.step_weights
    arrays = estimate.plant.of_domains(estimate.plant.electrics.strings.arrays)
    by_array = np.bincount(arrays, hours @ (watts * metered.ac_shares))
    return _Energies(metered.ac, by_array, hours @ metered.inverters.ac)


def _replicates(estimate: Estimate, noise: Noise, meter: Meter, strings: StringPower) -> _Energies:
    """Each field with a first axis of replicates."""
    tracked = estimate.tracked
    found = []
    for replicate in range(REPLICATES):
        deviations = noise.watts(replicate)
        if tracked:
            deviations = deviations * tracked.kept + strings.watts * tracked.deviations[replicate]
        watts = strings.watts + deviations
        found.append(_energies(estimate, watts, meter.metered(watts)))
    return _Energies(*map(np.array, zip(*found, strict=True)))


def _warn_of_clipping_bias(hours: NDArray, ac: NDArray, replicates: NDArray) -> None:
    """Replicates have twice the estimate's variance, and so lose as much again to the limit."""
    bias = float(ratio(hours @ (ac - replicates.mean(axis=0)), hours @ ac))
    if abs(bias) > _CLIPPING_BIAS:
        warn(
            f"Noise in the inverters' power meets their limits, which makes the energy about "
            f"{abs(bias):.2%} too {'low' if bias > 0 else 'high'}, beyond its stated error. A "
            'lower accuracy.target or system.sample = "all" mends it, more slowly.'
        )


def _stages(estimate: Estimate, meter: Meter, strings: StringPower, metered: Metered) -> NDArray:
    """[stage, step] watts."""
    system = estimate.lighting.case.scene.system
    as_built = strings.stages[LossStage.STRINGS] * (1 - system.quality_loss)
    stages = strings.stages | {
        LossStage.QUALITY: as_built,
        LossStage.LIGHT_INDUCED: as_built * (1 - system.light_induced_loss),
        LossStage.FIRST_YEAR: meter.aged(strings.watts).sum(axis=1),
        LossStage.WIRING: metered.inverters.dc.sum(axis=1),
        LossStage.INVERTER: metered.inverters.unclipped.sum(axis=1),
        LossStage.CLIPPING: metered.ac,
    }
    return np.array([stages[stage] for stage in LossStage])


def _dead_rear_replicates(
    noise: Noise, hours: NDArray, strings: StringPower, ac: NDArray, replicates: NDArray
) -> NDArray:
    """[replicate, step]: relative deviations: the live plant's, but for its rears' light."""
    live = ratio(replicates - ac, ac)
    if strings.without_rear is strings.watts:
        return live
    from_rears = ratio(noise.watts_from_rears(), strings.watts.sum(axis=1))
    return (
        live
        - from_rears
        + ratio(noise.dead_rear_energy(), (hours @ strings.without_rear).sum())[:, None]
    )


def _lights_for_ratios(
    estimate: Estimate, strings: StringPower, celsius: NDArray
) -> tuple[NDArray, NDArray]:
    """[step] watts at their rating, as in `Power.corrected_light` and `bifacial_light`."""
    plant = estimate.plant
    devices = [each.device for each in estimate.lighting.kinds]
    slopes, rear_gains = np.array(
        [(temperature_coefficient(each), each.rear_gain) for each in devices]
    )[plant.stratum_kinds].T
    rated = np.bincount(plant.strata, estimate.lighting.sizes.rated)
    suns = strings.on_glass[..., ARRIVING] / STANDARD_IRRADIANCE
    corrected = suns[..., FRONT] * (1 + slopes * (celsius[:, None] - STANDARD_TEMPERATURE))
    return corrected @ rated, (suns[..., FRONT] + rear_gains * suns[..., REAR]) @ rated


def _string_energies(estimate: Estimate, watts: NDArray, metered: Metered) -> NDArray:
    """[string] Wh: each domain's AC, shared out by DC power at each step."""
    plant = estimate.plant
    if not estimate.tracing.model.output.strings:
        return np.zeros(0)
    dc = estimate.findings.string_watts.toarray()[: len(watts)]
    if estimate.tracked:
        dc = dc * estimate.tracked.of_strings
    per_watt = ratio(watts * metered.ac_shares, sums_by(plant.domains, dc, watts.shape[1], 1))
    return estimate.tracing.model.step_weights @ (dc * per_watt[:, plant.domains])


def _input_volts(estimate: Estimate, watts: NDArray) -> NDArray:
    if estimate.tracked is None:
        return np.zeros(len(watts))
    is_known = np.isfinite(estimate.tracked.volts)
    return ratio(np.nansum(estimate.tracked.volts * watts, axis=1), (is_known * watts).sum(axis=1))


def outcome_of(estimate: Estimate, noise: Noise) -> Outcome:
    """It warns of what the strings' power shows to be doubtful."""
    model = estimate.tracing.model
    plant = estimate.plant
    hours = model.step_weights
    strings = string_power(estimate)
    meter = Meter(estimate, inverter_volts(estimate, strings))
    metered = meter.metered(strings.watts)
    energies = _energies(estimate, strings.watts, metered)
    replicates = _replicates(estimate, noise, meter, strings)
    celsius = cell_temperatures(estimate, strings) @ (plant.stratum_modules / len(plant.places))

    check_open_circuits(estimate, strings)
    meter.warn_of_sharing(strings.watts, hours, hours @ metered.ac)
    _warn_of_clipping_bias(hours, metered.ac, replicates.ac)
    warn_of_long_steps(model, estimate.lighting, strings.stages)

    rated = estimate.lighting.sizes.rated.sum()
    without_rear = meter.converted(meter.aged(strings.without_rear)).ac.sum(axis=1)
    dead_deviations = without_rear * _dead_rear_replicates(
        noise, hours, strings, metered.ac, replicates.ac
    )
    by_age = (meter.converted(meter.aged(strings.watts, year)) for year in range(len(meter.left)))
    dc_by_age, ac_by_age = np.stack(
        [(each.dc.sum(axis=1), each.ac.sum(axis=1)) for each in by_age], 1
    )
    corrected_light, bifacial_light = _lights_for_ratios(estimate, strings, celsius)
    power = Power(
        rated=rated / WATTS_IN_A_KILOWATT,
        stages=_stages(estimate, meter, strings, metered) / rated,
        without_rear=without_rear / rated,
        replicates=as_repeats(metered.ac, replicates.ac) / rated,
        replicates_without_rear=as_repeats(without_rear, dead_deviations) / rated,
        dc_by_age=dc_by_age / rated,
        ac_by_age=ac_by_age / rated,
        corrected_light=corrected_light / rated,
        bifacial_light=bifacial_light / rated,
    )
    clipped = metered.inverters.unclipped - metered.inverters.ac
    per_ac_watt = ratio(clipped, metered.inverters.ac)[:, meter.of_domains]
    of_domains = hours @ (strings.watts * metered.ac_shares * per_ac_watt)
    return Outcome(
        power=power,
        arrays=Parts(
            as_repeats(energies.arrays, replicates.arrays),
            np.bincount(plant.of_domains(plant.electrics.strings.arrays), of_domains),
        ),
        inverters=Parts(as_repeats(energies.inverters, replicates.inverters), hours @ clipped),
        inverter_dc=metered.inverters.dc.astype(np.float32),
        string_energies=_string_energies(estimate, strings.watts, metered),
        temperature=celsius,
        last_pair=ratio(strings.last_pair, strings.watts.sum(axis=1)),
        volts=_input_volts(estimate, strings.watts),
        key_points=key_points(estimate, strings) if model.output.key_points else np.zeros(0),
    )


def in_the_dark(case: Case, alternative: int) -> tuple[Outcome, PlantLight]:
    """With no lit step at all."""
    assert case.electrics is not None
    arrays = len(case.survey.world.arrays)
    inverters = len(case.electrics.inverters.labels)
    nothing = np.zeros(0)
    replicates = np.zeros((0, REPLICATES))
    by_age = np.zeros((case.scene.system.years, 0))
    rated = case.electrics.sizes[alternative].rated_kilowatts
    outcome = Outcome(
        power=Power(
            rated,
            np.zeros((len(LossStage), 0)),
            nothing,
            replicates,
            replicates,
            by_age,
            by_age,
            nothing,
            nothing,
        ),
        arrays=Parts(np.zeros((arrays, REPLICATES)), np.zeros(arrays)),
        inverters=Parts(np.zeros((inverters, REPLICATES)), np.zeros(inverters)),
        inverter_dc=np.zeros((0, inverters)),
        string_energies=np.zeros(len(case.electrics.kinds)),
        temperature=nothing,
        last_pair=nothing,
        volts=nothing,
        key_points=np.zeros((0, 2, len(KeyPoints._fields))),
    )
    by_array = np.zeros((0, arrays, len(SIDES), 2))
    return outcome, PlantLight(np.zeros((0, len(SIDES), REPLICATES)), by_array, by_array[..., 0])
