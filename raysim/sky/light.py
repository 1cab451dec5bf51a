"""All the light that falls on the scene, at any steps that are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..optics.colour import Colour, Tint
from ..scene.schema import Scene
from ..weather.albedo import measured_albedo, snowy_steps
from ..weather.components import extraterrestrial
from ..weather.record import Weather
from . import all_weather
from .measured import MeasuredShapes, load_measured
from .patches import Patches, direction
from .radiance import SkyParts, sky_parts
from .spectrum import Air, air_of, model_shapes

_SPECTRA_KEPT = 12_000  # steps; cases that share this light then share its spectra


@dataclass(frozen=True, eq=False)
class Light:
    """Irradiances are W/m² at every step of the weather, and 0 where it is missing."""

    weather: Weather
    sky_model: str
    spectrum_model: str
    air: Air
    measured: Sequence[MeasuredShapes]
    sun: NDArray  # [step, 3]
    beam: NDArray  # on a plane that faces the sun, after the far horizon
    sky: SkyParts
    extra: NDArray
    _spectra: dict[bytes, tuple[NDArray, NDArray, NDArray]] = field(default_factory=dict)

    @property
    def lit(self) -> NDArray:
        """Whether each step has any light."""
        return self.weather.dni + self.weather.dhi > 0

    @property
    def sunny(self) -> NDArray:
        """Whether each step has light from the sun's own direction."""
        return self.beam + self.sky.circumsolar > 0

    def radiance(self, steps: NDArray, patches: Patches) -> NDArray:
        """[step, patch]: pi times the radiance of each patch, then the horizon band's strength."""
        weather = self.weather
        values = np.ones((len(steps), patches.count + 1), np.float32)
        if self.sky_model == "perez-all-weather":
            inputs = weather.dni, weather.dhi, weather.zenith, weather.azimuth, self.extra
            values[:, :-1] = all_weather.relative_radiance(*(x[steps] for x in inputs), patches)  # type: ignore[call-arg]
        values *= self.sky.dome[steps, None].astype(np.float32)
        values[:, -1] = self.sky.horizon[steps]
        return values

    def spectra(self, steps: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Each fine bin's share of the beam, of the sky and of both on open ground."""
        found = self._spectra.get(steps.tobytes())
        if found is None:
            if sum(map(len, list(self._spectra))) > _SPECTRA_KEPT * steps.itemsize:
                self._spectra.clear()
            found = self._spectra[steps.tobytes()] = self._make_spectra(steps)
        return found

    def _make_spectra(self, steps: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        weather = self.weather
        beam, sky = model_shapes(self.spectrum_model, self.air.at(steps), weather.dni[steps])
        for measured in self.measured:
            beam, sky = measured.apply(steps, beam, sky)
        diffuse = np.clip(weather.dhi[steps] / np.maximum(weather.ghi[steps], 1e-9), 0, 1)[:, None]
        return beam, sky, beam + diffuse * (sky - beam)


def under_skyline(skyline: NDArray, zenith: NDArray, azimuth: NDArray) -> NDArray:
    if not len(skyline):
        return np.zeros(len(zenith), bool)
    sector = (azimuth % 360 / 360 * len(skyline)).astype(int) % len(skyline)
    return np.cos(np.radians(zenith)) < skyline[sector]


def light_of(scene: Scene, weather: Weather, skyline: NDArray) -> Light:
    """`skyline` is the sine of the far horizon's elevation, clockwise from north."""
    dni, dhi, extra = (
        np.nan_to_num(weather.dni),
        np.nan_to_num(weather.dhi),
        extraterrestrial(weather.timeline),
    )
    sky = sky_parts(scene.sky.model, dni, dhi, weather.zenith, extra)
    seen = ~under_skyline(skyline, weather.zenith, weather.azimuth)
    return Light(
        weather=weather,
        sky_model=scene.sky.model,
        spectrum_model=scene.spectrum.model,
        air=air_of(weather, scene.spectrum),
        measured=load_measured(scene, weather),
        sun=direction(weather.zenith, weather.azimuth),
        beam=dni * seen,
        sky=sky._replace(circumsolar=sky.circumsolar * seen),
        extra=extra,
    )


def colour_of(tint: Tint, scene: Scene, weather: Weather) -> Colour:
    """The tint with its broadband level and its snow at every step."""
    snow = scene.ground.snow
    snowy = snowy_steps(weather, snow) if snow and tint.snow is not None else None
    if tint.level is None:
        return Colour(tint, None, snowy)
    if tint.level == "weather":  # an albedometer sees the snow too
        return Colour(tint, measured_albedo(weather, tint.key), snowy)
    levels = np.broadcast_to(np.asarray(tint.level, float), 12)[weather.timeline.local.month - 1]
    return Colour(tint, levels if snowy is None else np.where(snowy, np.nan, levels), snowy)
