"""The shaded level: drawn strings, solved cell by cell in their real shade and their own light.

Every draw is solved as it is. A *subsample* of them is solved in other ways too, for the figures
that are needed only as totals: the loss table, the bifacial gain and the patterns' noise.
"""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arithmetic import ratio
from ..backends.interface import on_threads
from ..energy.conditions import module_points
from ..energy.even_module import diode_points
from ..tracing.start import Tracing
from .bands import band_shares, bent
from .draws import Effort, Span, draw_strings, spans_of, systematic
from .expansion import Sample, sample_of
from .lighting import Lighting
from .open_level import Efficiency, OpenLevel
from .replicates import HALVES
from .step_classes import REPEATS
from .strings import LitStrings, Shade, Solved, StringKernels, lit_strings

# The first entries of a figure axis, in watts. The straight sun's [side, quantity] follow.
WATTS = 0
WITHOUT_SNOW = 1
LAST_PAIR = 2  # on a second pair of terminals
SUN = 3

_SUBSAMPLE = 300  # draws, at a target of 1%
_SUBSAMPLE_IN_A_GROUP = 15  # at least, for each pattern group
_USUAL_LOSS = 0.02  # of its power. A draw that loses more is likelier to be in the subsample


class Way(IntEnum):
    """How a draw of the subsample is solved, and what that is compared with."""

    AT_25 = 0  # each module evenly lit and alone, at 25 °C; less the open level's for that light
    EVENLY_LIT = 1  # the same at its own temperature
    SHADE_SPREAD = 2  # with its shade spread evenly over its cells; less its watts
    DEAD_REAR = 3  # less `dead_rear_guess`
    PATTERN_NOISE = 4  # with each of two half-samples of the patterns: half their difference


class Subsample(NamedTuple):
    """Fields are [draw]."""

    visits: NDArray
    strings: NDArray
    splits: NDArray  # which of the ways to halve the patterns' paths it had
    energies: NDArray  # [draw, way]: the Wh that it stands for


class Findings(NamedTuple):
    """One variant's."""

    sample: Sample
    subsample: Subsample
    string_watts: sparse.csr_array  # [visit, string]; empty unless the output asks

    def at(self, is_kept: NDArray) -> "Findings":
        """Only those of the visits for which that holds."""
        return Findings(
            Sample(*(field[is_kept[self.sample.visits]] for field in self.sample)),
            Subsample(*(field[is_kept[self.subsample.visits]] for field in self.subsample)),
            sparse.diags_array(is_kept.astype(float)) @ self.string_watts,
        )


def figures_of(watts: NDArray, without_snow: NDArray, last_pair: NDArray, sun: NDArray) -> NDArray:
    """[..., figure], from [...] watts and the [..., side, quantity] straight sun."""
    powers = np.stack([watts, without_snow, last_pair], axis=-1)
    return np.concatenate([powers, sun.reshape(*watts.shape, -1)], axis=-1, dtype=np.float32)


def open_figures(level: OpenLevel, steps: NDArray) -> NDArray:
    """[step, domain, figure], at these among the lit steps."""
    watts = level.watts[steps]
    on_last_pair = watts * level.last_pair_shares[steps][:, level.domain_strata]
    return figures_of(watts, watts, on_last_pair, level.domains.sun[steps])


def dead_rear_guess(even: NDArray, watts: NDArray, front_shares: NDArray) -> NDArray:
    """Of strings with these [..., way] `even_watts` and watts, if their front lost its share."""
    return even[..., Efficiency.DEAD_REAR] + front_shares * (watts - even[..., Efficiency.WARM])


def _without_snow(strings: LitStrings) -> LitStrings:
    conditions = strings.conditions
    return replace(strings, conditions=conditions._replace(snow=np.zeros_like(conditions.snow)))


def _last_pair(strings: LitStrings, solved: Solved) -> NDArray:
    """[draw]: the share of its watts. MS2E rates each pair of terminals anew."""
    device = strings.device
    share = ratio(solved.last_pair, solved.watts) * (device.terminals == 4)
    if device.model == "diode" or device.terminals == 2:
        return share
    light = strings.mean_light(solved)
    state = (strings.conditions.suns(light), strings.conditions.celsius(light))
    scales = ratio(module_points(device, *state)[..., -1], diode_points(device, *state).watts)
    parts = np.column_stack([1 - share, share]) * scales
    return ratio(parts[:, -1], parts.sum(axis=1))


class _Drawn(NamedTuple):
    """Some draws in one variant. Fields are [draw]."""

    opened: NDArray  # [draw, figure]
    found: NDArray
    even: NDArray  # [draw, way]: the open level's watts for the light that it really has
    calibration: NDArray


def _solve(kernels: StringKernels, lighting: Lighting, level: OpenLevel, shade: Shade) -> _Drawn:
    draws = shade.draws
    strata = kernels.plant.strata[draws.strings]
    strings = lit_strings(kernels, lighting, shade)
    solved = strings.solve()
    without_snow = solved.watts.copy()
    if len(snowy := np.flatnonzero(np.ptp(strings.conditions.snow, axis=1))):
        without_snow[snowy] = (
            _without_snow(lit_strings(kernels, lighting, shade.of(snowy))).solve().watts
        )
    calibration = strings.calibration(solved)
    watts = calibration * solved.watts

    opened = level.of_strings(draws.steps, draws.strings)
    open_watts = level.even_watts(draws.steps, strata, np.add(*opened))[:, Efficiency.WARM]
    sun = opened.sun.copy()
    lighting.own(shade.kind, sun)[...] = solved.sun
    on_last_pair = open_watts * level.last_pair_shares[draws.steps, strata]
    return _Drawn(
        opened=figures_of(open_watts, open_watts, on_last_pair, opened.sun),
        found=figures_of(
            watts, calibration * without_snow, watts * _last_pair(strings, solved), sun
        ),
        even=level.even_watts(draws.steps, strata, sun + opened.scattered),
        calibration=calibration,
    )


def _other_ways(
    kernels: StringKernels,
    lighting: Lighting,
    level: OpenLevel,
    shades: tuple[Shade, Shade],
    drawn: _Drawn,
    own_splits: NDArray,
) -> NDArray:
    """[draw, way] watts. `shades` are the draws' own, and the same spread evenly."""
    draws = shades[0].draws
    strings = lit_strings(kernels, lighting, shades[0])
    watts = drawn.found[:, WATTS]
    without_snow = drawn.found[:, WITHOUT_SNOW]
    unwired = _without_snow(strings).solve(unwired=True)
    spread = _without_snow(replace(strings, shade=shades[1])).solve().watts
    # The traced level mends what a pattern's bands are wrong by, so only its finer noise counts.
    in_bands = band_shares(strings)
    halves = [
        drawn.calibration * bent(each, in_bands).solve().watts
        for each in strings.half_samples(own_splits)
    ]

    front_shares = level.front_shares[draws.steps, kernels.plant.strata[draws.strings]]
    # Snow stands before these stages in the loss table, with all that it costs.
    left = np.where(without_snow > watts, ratio(watts, without_snow), 1)
    at_25 = strings.calibration(unwired, at_25=True) * unwired.at_25
    ways = {
        Way.AT_25: left * (at_25 - drawn.even[:, Efficiency.AT_25]),
        Way.EVENLY_LIT: left
        * (drawn.calibration * unwired.evenly_lit - drawn.even[:, Efficiency.WARM]),
        Way.SHADE_SPREAD: left * (drawn.calibration * spread - without_snow) * ~draws.is_clear,
        Way.DEAD_REAR: strings.with_dead_rear().watts()
        - dead_rear_guess(drawn.even, watts, front_shares),
        Way.PATTERN_NOISE: (halves[0] - halves[1]) / HALVES,
    }
    return np.column_stack([ways[way] for way in Way])


def _subsample_hours(
    effort: Effort, shade: Shade, drawn: _Drawn, hours: NDArray, per_wh: float
) -> NDArray:
    """[draw]: the hours of such a string that it stands for in the subsample, or 0."""
    draws = shade.draws
    own_hours = hours[draws.steps] * draws.weights.mean(axis=1) * (draws.visits < len(hours))
    opened = drawn.opened[:, WATTS]
    losses = np.abs(drawn.even[:, Efficiency.WARM] - drawn.found[:, WATTS])
    sizes = own_hours * (_USUAL_LOSS * (opened + drawn.found[:, WATTS]) / 2 + losses)
    count = np.ceil([per_wh * (own_hours @ opened)]) + 1
    start = effort.shares("subsample", draws.visits[:1], np.array(shade.kind))
    return own_hours * systematic(np.zeros(len(sizes), int), sizes, count, start)


def _findings(
    tracing: Tracing,
    kernels: StringKernels,
    variants: list[tuple[Lighting, OpenLevel]],
    effort: Effort,
    shade: Shade,
    per_wh: float,
) -> list[Findings]:
    """Each variant's, on the draws of one span and one kind."""
    plant = kernels.plant
    draws = shade.draws
    by_variant = [_solve(kernels, *each, shade) for each in variants]
    hours = _subsample_hours(effort, shade, by_variant[0], tracing.model.step_weights, per_wh)
    chosen = np.flatnonzero(hours * per_wh)
    own_splits = (effort.shares("splits", draws.visits[chosen], chosen) * (REPEATS - 1)).astype(int)
    findings = []
    for (lighting, level), drawn in zip(variants, by_variant, strict=True):
        ways = np.zeros((0, len(Way)))
        if len(chosen):
            shades = (shade.of(chosen), shade.spread().of(chosen))
            ways = _other_ways(
                kernels,
                lighting,
                level,
                shades,
                _Drawn(*(each[chosen] for each in drawn)),
                own_splits,
            )
        asked = slice(None if tracing.model.output.strings else 0)
        watts = (draws.weights.mean(axis=1) * drawn.found[:, WATTS])[asked]
        places = (draws.visits[asked], draws.strings[asked])
        string_watts = sparse.coo_array((watts, places), (len(effort.steps), len(plant.lengths)))
        findings.append(
            Findings(
                sample_of(
                    draws.visits,
                    plant.domains[draws.strings],
                    draws.weights,
                    plant.lengths[draws.strings],
                    drawn.opened,
                    drawn.found,
                ),
                Subsample(
                    draws.visits[chosen],
                    draws.strings[chosen],
                    own_splits,
                    hours[chosen, None] * ways,
                ),
                string_watts,
            )
        )
    return findings


def joined(parts: list[Findings]) -> Findings:
    samples, subsamples, string_watts = zip(*parts, strict=True)
    return Findings(
        Sample(*map(np.concatenate, zip(*samples, strict=True))),
        Subsample(*map(np.concatenate, zip(*subsamples, strict=True))),
        sum(string_watts[1:], string_watts[0]),
    )


def shaded_level(
    tracing: Tracing,
    kernels: StringKernels,
    variants: list[tuple[Lighting, OpenLevel]],
    effort: Effort,
    visits: NDArray,
) -> list[Findings]:
    """Each variant's at these of the effort's visits, from one set of draws."""
    model = tracing.model
    plant = kernels.plant
    lighting, level = variants[0]
    wanted = _SUBSAMPLE * 0.01 / model.accuracy.target
    wanted = max(wanted, _SUBSAMPLE_IN_A_GROUP * len(lighting.panel.donors))
    per_wh = float(ratio(wanted, (model.step_weights @ level.watts).sum()))

    def of_span(span: Span) -> list[list[Findings]]:
        drawn = draw_strings(model, plant, effort, span, kernels.query)
        return [
            _findings(tracing, kernels, variants, effort, shade, per_wh)
            for shade in kernels.shades(*drawn)
        ]

    spans = spans_of(model, plant, effort, visits, kernels.cells)
    parts = []
    for done, found in enumerate(on_threads(tracing.tracer, of_span, spans), start=1):
        parts += found
        tracing.progress.nudge(done / len(spans))
    return [joined(list(of_variant)) for of_variant in zip(*parts, strict=True)]
