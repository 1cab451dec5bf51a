"""All the light that falls on the scene, at any steps that are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..optics.colour import Colour, Tint
from ..scene.schema import Scene
from ..scene.surroundings import AlbedoLaw
from ..threads import Memo
from ..weather.albedo import albedo_by_law, measured_albedo, snowy_steps
from ..weather.components import extraterrestrial
from ..weather.record import Weather
from . import all_weather
from .measured import MeasuredShapes, load_measured
from .patches import Patches, direction
from .radiance import SkyParts, sky_parts
from .spectrum import Air, air_of, model_shapes

# Cases that share a light share its spectra, up to this many steps: an hourly year, in about 40 MB.
_SPECTRA_KEPT = 12_000


class Spectra(NamedTuple):
    """Each fine bin's share of the light, as [step, bin]. Every row sums to 1."""

    beam: NDArray
    sky: NDArray
    ground: NDArray  # beam and sky together, as they fall on open level ground


@dataclass(frozen=True, eq=False)
class Light:
    """Irradiances are W/m² at every step of the weather, and 0 where it is missing."""

    weather: Weather
    sky_model: str
    spectrum_model: str
    air: Air
    measured: Sequence[MeasuredShapes]  # in the order in which they apply
    sun: NDArray  # [step, east north up]: unit vectors towards it
    beam: NDArray  # on a plane that faces the sun, after the far horizon
    sky: SkyParts  # its circumsolar part is after the far horizon too
    extra: NDArray  # on a plane that faces the sun, above the atmosphere
    arcs: NDArray | None = None  # [step]: radians that the sun moves about `sun`, if it does
    _spectra: Memo = field(default_factory=Memo)  # by the bytes of their steps

    @property
    def lit(self) -> NDArray:
        """Whether each step has any light."""
        return self.weather.dni + self.weather.dhi > 0

    @property
    def sunny(self) -> NDArray:
        """Whether each step has light from the sun's own direction."""
        return self.beam + self.sky.circumsolar > 0

    @property
    def keeps_all_spectra(self) -> bool:
        """Whether those of all its lit steps are made only once."""
        return int(self.lit.sum()) < _SPECTRA_KEPT

    def radiance(self, steps: NDArray, patches: Patches, xp: ModuleType = np) -> Any:
        """The sky's light in W/m², as float32 [step, patch + 1] of the module `xp`.

        A patch's value is pi times its radiance, so every patch of a uniform sky holds DHI. The
        last column is the horizon band's light on an open vertical plane.
        """
        values = xp.ones((len(steps), patches.count + 1), xp.float32)
        if self.sky_model == "perez-all-weather":
            values[:, :-1] = all_weather.relative_radiance(
                dni=self.weather.dni[steps],
                dhi=self.weather.dhi[steps],
                zenith=self.weather.zenith[steps],
                azimuth=self.weather.azimuth[steps],
                extra=self.extra[steps],
                patches=patches,
                xp=xp,
            )
        values *= xp.asarray(self.sky.dome[steps, None], xp.float32)
        values[:, -1] = xp.asarray(self.sky.horizon[steps], xp.float32)
        return values

    def spectra(self, steps: NDArray) -> Spectra:
        """The spectra at these steps. The arrays are kept and shared, so do not write to them."""
        key = steps.tobytes()
        is_full = sum(len(each.beam) for each in self._spectra.values()) > _SPECTRA_KEPT
        if is_full and key not in self._spectra:
            self._spectra.clear()
        return self._spectra.get(key, lambda: self._make_spectra(steps))

    def _make_spectra(self, steps: NDArray) -> Spectra:
        weather = self.weather
        beam, sky = model_shapes(self.spectrum_model, self.air.at(steps), weather.dni[steps])
        for measured in self.measured:
            beam, sky = measured.apply(steps, beam, sky)
        ghi = np.maximum(weather.ghi[steps], 1e-9)
        diffuse_fraction = np.clip(weather.dhi[steps] / ghi, 0, 1)[:, None]
        return Spectra(beam=beam, sky=sky, ground=beam + diffuse_fraction * (sky - beam))


def under_skyline(skyline: NDArray, zenith: NDArray, azimuth: NDArray) -> NDArray:
    """Whether the far horizon hides each direction, given in degrees. See `light_of`."""
    sectors = len(skyline)
    if sectors == 0:
        return np.zeros(len(zenith), bool)
    turns = azimuth % 360 / 360  # rounding makes this a whole turn just west of north
    sector = (turns * sectors).astype(int) % sectors
    return np.cos(np.radians(zenith)) < skyline[sector]


_LAST_SPECTRA: WeakKeyDictionary[Weather, tuple[str, Memo]] = WeakKeyDictionary()


def _modelled_spectra(scene: Scene, weather: Weather) -> Memo:
    """Those that are kept for this weather. A sweep's layouts all have the same."""
    settings = repr(scene.spectrum)
    last = _LAST_SPECTRA.get(weather)
    if last is None or last[0] != settings:
        last = (settings, Memo())
        _LAST_SPECTRA[weather] = last
    return last[1]


def light_of(scene: Scene, weather: Weather, skyline: NDArray) -> Light:
    """The light of this weather, by the scene's models of the sky and the spectrum.

    `skyline` is the sine of the far horizon's elevation in equal sectors, clockwise from north, or
    empty. It hides the beam and the circumsolar light here. The tracer hides the dome behind it.
    """
    dni = np.nan_to_num(weather.dni)
    dhi = np.nan_to_num(weather.dhi)
    extra = extraterrestrial(weather.timeline)
    sky = sky_parts(scene.sky.model, dni, dhi, weather.zenith, extra)
    hidden = under_skyline(skyline, weather.zenith, weather.azimuth)
    measured = load_measured(scene, weather)
    return Light(
        weather=weather,
        sky_model=scene.sky.model,
        spectrum_model=scene.spectrum.model,
        air=air_of(weather, scene.spectrum),
        measured=measured,
        sun=direction(weather.zenith, weather.azimuth),
        beam=np.where(hidden, 0.0, dni),
        sky=sky._replace(circumsolar=np.where(hidden, 0.0, sky.circumsolar)),
        extra=extra,
        _spectra=Memo() if measured else _modelled_spectra(scene, weather),
    )


def colour_of(tint: Tint, scene: Scene, weather: Weather) -> Colour:
    """The tint with its broadband level and its snow at every step."""
    snowy = None
    if scene.ground.snow and tint.snow is not None:
        snowy = snowy_steps(weather, scene.ground.snow)
    if tint.level is None:
        return Colour(tint, levels=None, snowy=snowy)
    if tint.level == "weather":  # an albedometer sees the snow too, so snow is scaled as well
        return Colour(tint, levels=measured_albedo(weather, tint.key), snowy=snowy)
    if isinstance(tint.level, AlbedoLaw):
        levels = albedo_by_law(tint.level, weather)
    else:
        monthly = np.broadcast_to(np.asarray(tint.level, float), 12)
        levels = monthly[weather.timeline.local.month - 1]
    if snowy is not None:  # the scene's level is that of the bare ground
        levels = np.where(snowy, np.nan, levels)
    return Colour(tint, levels=levels, snowy=snowy)
