"""A whole period's light as a table of equally likely steps, for paths to draw from.

A draw brings its own sun and pose. Its sky is the mean of all the steps of its *group*, which is
the same in the end and far less noisy. A group is the steps of one *season* in like poses, and a
season those of one month on dark or on bright ground. Each season has a column for its sun and
one for its sky, and is weighed with its own mean spectra.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import evenly, golden_shares, ratio
from ..backends.interface import Draws, TracePass, Views
from ..model.building import Case, Model
from ..model.signatures import Slots
from ..optics.bins import fine_bins
from ..sky.light import Light
from ..sky.patches import Patches, sky_patches
from ..weighing.coefficients import PeriodCoefficients
from ..weighing.gains import surviving_spectra
from .moments import Moments, moments_of
from .plan import Resolution, telling_motions
from .sums import Sums

_SUN_COLUMN = 0  # within a season's two
_SKY_COLUMN = 1
_DRAWS_AT_ONE_PERCENT = 8192  # about twice a year's lit hours, so that the table adds little error
_DRAW_RANGE = (2048, 2**17)
_STEPS_AT_ONCE = 2048
_MOST_SPECTRA = 750  # steps in a season: two months of hours, which is plenty for a mean colour
_LEAST_ODDS = 0.1  # of an even share, for the darkest season
_SKY_ODDS = 0.01  # of its sky's light, so that a step with no sun can be drawn too
_LEAST_SUN_HEIGHT = 0.02  # so that a sun on the horizon still has a colour on open ground
_SCATTERED_REACH = 0.3  # of the sun's light, roughly, that gets anywhere by way of a surface
_BRIGHTER_GROUND = 0.1  # the least rise in summed reflectance that makes a season of its own


@dataclass(frozen=True, eq=False)
class DrawTable:
    trace_pass: TracePass
    spectra: NDArray  # [slot, column, bin]: Wh/m² for a coefficient of 1
    months: NDArray  # [column], from 0

    def coefficients(self, sums: Sums) -> PeriodCoefficients:
        """From sums of its pass."""
        arriving = sums.by_receiver()
        has_response = sums.receivers.channels > 1
        return PeriodCoefficients(
            arriving=arriving,
            after_response=sums.by_receiver(after_response=True) if has_response else arriving,
            spectra=self.spectra,
            months=self.months,
            paths=sums.paths * sums.replicates,
            unseen=np.zeros(len(sums.paths)),
        )


class _LitSteps(NamedTuple):
    """Every field is [lit step]."""

    steps: NDArray
    hours: NDArray
    sun: NDArray  # Wh/m² on a plane that faces it, with the circumsolar light
    sky: NDArray  # Wh/m² of DHI
    reach: NDArray  # roughly the share of `sun` that a receiver gets, more when it is high
    seasons: NDArray  # from 0, with none left out
    pose_bins: NDArray  # [lit step, angle]
    groups: NDArray  # from 0, with none left out


def _resolution(model: Model, case: Case) -> Resolution:
    is_uneven = case.light.sky_model == "perez-all-weather"
    return Resolution.for_target(model.accuracy.target, uneven_sky=is_uneven)


def ground_brightness(model: Model, case: Case) -> NDArray:
    """[lit step]: the summed reflectance of the colours that vary, which snow makes leap."""
    steps = model.lit_steps
    each = (case.colours[index].brightness(steps) for index in model.scenery.tracked)
    return sum(each, np.zeros(len(steps)))


def _seasons(model: Model, case: Case) -> tuple[NDArray, NDArray]:
    """Each lit step's season, and each season's month."""
    brightness = ground_brightness(model, case)
    is_bright = brightness > brightness.min() + max(np.ptp(brightness) / 3, _BRIGHTER_GROUND)
    labels, seasons = np.unique(2 * model.months[model.lit_steps] + is_bright, return_inverse=True)
    return seasons, labels // 2


def _lit_steps(model: Model, case: Case, seasons: NDArray) -> _LitSteps:
    light = case.light
    steps = model.lit_steps
    hours = model.step_weights
    pose_spacing = _resolution(model, case).pose
    angles = model.poses[:, telling_motions(model.survey.world).motions][steps]
    pose_bins = np.round(angles.reshape(len(steps), -1) / pose_spacing).astype(int)
    _, groups = np.unique(np.column_stack([pose_bins, seasons]), axis=0, return_inverse=True)
    return _LitSteps(
        steps=steps,
        hours=hours,
        sun=hours * (light.beam + light.sky.circumsolar)[steps],
        sky=hours * light.weather.dhi[steps],
        reach=0.3 + 0.7 * light.sun[steps, 2],
        seasons=seasons,
        pose_bins=pose_bins,
        groups=groups.ravel(),
    )


def _odds(lit: _LitSteps) -> NDArray:
    """[lit step]: the chance of each. Any would be unbiased; these make the noise small.

    A group's chance goes by all its light. Within it a step's goes by its sun, since every step
    of a group has the same sky.
    """
    sun = lit.sun * lit.reach
    of_step = sun + _SKY_ODDS * lit.sky + 1e-12
    within_group = of_step / np.bincount(lit.groups, of_step)[lit.groups]
    odds = within_group * np.bincount(lit.groups, sun + lit.sky + 1e-12)[lit.groups]
    of_season = np.bincount(lit.seasons, odds) / odds.sum()
    odds *= np.maximum(1, _LEAST_ODDS / len(of_season) / of_season)[lit.seasons]
    return odds / odds.sum()


def _drawing_order(model: Model, lit: _LitSteps, by_month: bool) -> NDArray:
    """An order in which neighbours have like poses and suns, so that even draws cover both."""
    weather = model.weather
    solar_time = weather.timeline.utc.hour.to_numpy()[lit.steps] + weather.place.longitude / 15
    hour = np.round(solar_time) % 24
    # Up through the year's suns in one hour and down in the next, so that the ends meet.
    height = model.suns[lit.steps, 2] * np.where(hour % 2, 1, -1)
    keys = [*lit.pose_bins.T, hour, height]
    if by_month:
        keys.insert(0, lit.seasons)
    return np.lexsort(keys[::-1])


def _draw(odds: NDArray, order: NDArray, count: int, seed: int) -> NDArray:
    """[draw]: lit steps, one from each of `count` equally likely strata along the order."""
    marks = (np.arange(count) + np.random.default_rng(seed).random(count)) / count
    places = np.searchsorted(np.cumsum(odds[order]), marks)
    return order[np.minimum(places, len(order) - 1)]


def _sun_weights(
    model: Model, lit: _LitSteps, odds: NDArray, drawn: NDArray, suns: NDArray
) -> NDArray:
    """[draw]: Wh/m² of its sun over its odds, scaled so that open ground gets each season's GHI."""
    weights = (lit.sun / odds)[drawn]
    in_season = np.bincount(lit.seasons, lit.sun * model.suns[lit.steps, 2].clip(0))
    on_ground = weights * suns[:, 2].clip(0) / len(drawn)
    in_draws = np.bincount(lit.seasons[drawn], on_ground, len(in_season))
    return weights * ratio(in_season, in_draws)[lit.seasons[drawn]]


def _moments(model: Model, steps: NDArray, seed: int) -> Moments:
    """One for each draw. Neighbours have like suns, so they take different parts of their steps."""
    first = np.random.default_rng([seed, 1]).random()
    return moments_of(model, steps, golden_shares(len(steps), first)[:, None])


def _summed_skies(light: Light, lit: _LitSteps, patches: Patches) -> NDArray:
    """[group, patch and horizon band]: radiance times hours."""
    skies = np.zeros((lit.groups.max() + 1, patches.count + 1))
    for start in range(0, len(lit.steps), _STEPS_AT_ONCE):
        some = slice(start, start + _STEPS_AT_ONCE)
        present, places = np.unique(lit.groups[some], return_inverse=True)
        is_member = places == np.arange(len(present))[:, None]  # [group, step]
        hours = is_member * lit.hours[some].astype(np.float32)
        skies[present] += hours @ light.radiance(lit.steps[some], patches)
    return skies


def _sky_weights(light: Light, lit: _LitSteps, drawn: NDArray, patches: Patches) -> NDArray:
    """[group, patch and horizon band]: its summed sky, over its share of the draws.

    The sky of a group that was never drawn goes to the others of its season.
    """
    skies = _summed_skies(light, lit, patches)
    times_drawn = np.bincount(lit.groups[drawn], minlength=len(skies))
    in_season = np.bincount(lit.seasons, lit.sky)
    in_drawn_groups = np.bincount(lit.seasons, np.where(times_drawn[lit.groups] > 0, lit.sky, 0))
    corrections = np.ones(len(skies))
    corrections[lit.groups] = (in_season / np.maximum(in_drawn_groups, 1e-300))[lit.seasons]
    return skies * (corrections * len(drawn) / np.maximum(times_drawn, 1))[:, None]


def _season_spectra(model: Model, case: Case, slots: Slots, lit: _LitSteps) -> NDArray:
    """[slot, column, bin]: what a slot's colours leave of each season's light on open ground."""
    light = case.light
    count = lit.seasons.max() + 1
    spectra = np.zeros((len(slots.kept), count, 2, fine_bins().count))
    for season in range(count):
        steps = lit.steps[lit.seasons == season]
        steps = steps[evenly(len(steps), _MOST_SPECTRA)]
        beam, sky, ground = light.spectra(steps)
        surviving = surviving_spectra(model.scenery, case, slots.kept, steps, ground)
        # The tiny amounts give a colour to a source that never shines in this season.
        sun = (light.beam[steps, None] + 1e-9) * beam + light.sky.circumsolar[steps, None] * sky
        sources = {
            _SUN_COLUMN: sun * np.maximum(light.sun[steps, 2:], _LEAST_SUN_HEIGHT),
            _SKY_COLUMN: (light.weather.dhi[steps, None] + 1e-9) * sky,
        }
        for column, power in sources.items():
            energy = model.hours[steps, None] * power  # [step, bin]
            spectra[:, season, column] = (surviving * energy[:, None]).sum(axis=0) / energy.sum()
    return spectra.reshape(len(spectra), 2 * count, -1)


def _period_pass(
    model: Model, case: Case, slots: Slots, seed: int, lit: _LitSteps, by_month: bool
) -> tuple[TracePass, float]:
    """The pass, and the Wh/m² that its weights are shares of."""
    light = case.light
    target = model.accuracy.target
    patches = sky_patches(_resolution(model, case).patch)

    odds = _odds(lit)
    count = int(np.clip(_DRAWS_AT_ONE_PERCENT * 0.01 / target, *_DRAW_RANGE))
    drawn = _draw(odds, _drawing_order(model, lit, by_month), count, seed)
    steps = lit.steps[drawn]
    moments = _moments(model, steps, seed)
    first_columns = 2 * lit.seasons[drawn]

    # Weights are shares of the period's GHI, so that they suit the sums' fixed point.
    unit = float(lit.hours @ light.weather.ghi[lit.steps]) + 1e-9
    draws = Draws(
        sun_weights=_sun_weights(model, lit, odds, drawn, moments.suns) / unit,
        sky_rows=lit.groups[drawn],
        sky_weights=_sky_weights(light, lit, drawn, patches) / unit,
    )
    moving = model.poses.size > 0
    views = Views(
        pose=np.arange(count) if moving else np.zeros(count, int),
        first_sun=np.arange(count),
        sun_count=(draws.sun_weights > 0).astype(int),
        sky_column=first_columns + _SKY_COLUMN,
        stream=np.zeros(count, int),
    )
    trace_pass = TracePass(
        poses=moments.poses if moving else moments.poses[:1],
        views=views,
        suns=moments.suns,
        sun_columns=first_columns + _SUN_COLUMN,
        columns=2 * (lit.seasons.max() + 1),
        patches=patches,
        slots=slots,
        seed=seed,
        direct=True,
        scattered=True,
        horizon_band=light.sky_model == "perez",
        draws=draws,
    )
    return trace_pass, unit


def draw_table(model: Model, case: Case, slots: Slots, seed: int, by_month: bool) -> DrawTable:
    """One case's table. `by_month` spreads the draws evenly over the months before all else."""
    seasons, season_months = _seasons(model, case)
    lit = _lit_steps(model, case, seasons)
    trace_pass, unit = _period_pass(model, case, slots, seed, lit, by_month)
    spectra = unit * _season_spectra(model, case, slots, lit)
    return DrawTable(trace_pass, spectra, np.repeat(season_months, 2))


def scattered_light_pass(
    model: Model, case: Case, slots: Slots, seed: int, classes: NDArray
) -> tuple[TracePass, float]:
    """A pass that gathers all but the straight sun, and the Wh/m² that its sums are shares of.

    Each of the lit steps' `classes` has a column for its sun, and then one for its sky.
    """
    lit = _lit_steps(model, case, classes)
    lit = lit._replace(reach=_SCATTERED_REACH * lit.reach)
    whole, unit = _period_pass(model, case, slots, seed, lit, by_month=True)
    return replace(whole, direct=False), unit
