"""The scene's tables for photovoltaic devices and the system behind them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .ageing import Degradation, YearlyLoss
from .fields import CurveFile, Fraction, Name, PathText, Section, between, length_of
from .grid import Grid
from .inverters import Inverter
from .mppt import Mppt

Positive = Annotated[float, Field(gt=0, le=100_000)]
Loss = Annotated[float, between(0, 0.9)]
MonthlyLoss = Loss | Annotated[list[Loss], length_of(12, 12)]


class Junction(Section):
    """One junction of a device. With only a band gap it is ideal."""

    band_gap: Annotated[float, between(0.35, 3.5)] | None = None
    """eV. By default the edge of the response."""
    eqe: PathText | CurveFile | None = None
    """A file of external quantum efficiency for light on the front, measured within the stack."""
    spectral_response: PathText | CurveFile | None = None
    """The same in A/W, in place of `eqe`."""
    rear_eqe: PathText | CurveFile | None = None
    """A file of external quantum efficiency for light on the rear."""
    rear_spectral_response: PathText | CurveFile | None = None
    """The same in A/W, in place of `rear_eqe`."""
    peak_eqe: Annotated[float, Field(gt=0, le=1)] | None = None
    """The height of the EQE: 1 for a band gap, and the file's own for a file, if left out."""
    radiative_efficiency: Annotated[float, Field(gt=0, le=1)] = 1.0
    """External radiative efficiency, which sets the open-circuit voltage: about 0.005 for silicon.
    """
    ideality: Annotated[float, between(0.5, 4)] = 1.0
    """The diode's ideality factor."""
    series_resistance: Annotated[float, between(0, 100)] = 0.0
    """Ω cm²."""
    shunt_resistance: Annotated[float, between(10, 1e9)] = 1e7
    """Ω cm² at one sun."""
    coupling: Fraction = 0.0
    """The share of its surplus current that reaches the junction below as light."""
    gap_shift: Annotated[float, between(-0.002, 0.002)] = 0.0
    """The change of the band gap with temperature, eV/K."""

    @model_validator(mode="after")
    def _described(self) -> Self:
        front_twice = self.eqe and self.spectral_response
        rear_twice = self.rear_eqe and self.rear_spectral_response
        if front_twice or rear_twice:
            raise ValueError("give a side's eqe or its spectral_response, not both")
        if not (self.band_gap or self.eqe or self.spectral_response):
            raise ValueError("give a band_gap, an eqe file or a spectral_response file")
        return self


class Datasheet(Section):
    """A module's values at standard test conditions."""

    v_mp: Positive
    """Volts at maximum power."""
    i_mp: Positive
    """Amperes at maximum power."""
    v_oc: Positive
    """Volts at open circuit."""
    i_sc: Positive
    """Amperes at short circuit."""
    p_mp: Positive | None = None
    """The rated watts; v_mp × i_mp if left out."""
    gamma_pmp: Annotated[float, between(-1, -0.05)] = -0.35
    """The temperature coefficient of power in %/K, such as -0.35."""
    alpha_sc: Annotated[float, between(-0.2, 0.2)] = 0.045
    """The temperature coefficient of the short-circuit current in %/K."""
    low_light: Annotated[float, between(0.7, 1.2)] = 0.97
    """The efficiency at 200 W/m² and 25 °C, over that at 1,000 W/m²."""
    max_system_voltage: Positive | None = None
    """The volts that a string may reach, such as 1500. One that passes them is warned of."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.v_mp >= self.v_oc or self.i_mp >= self.i_sc:
            raise ValueError("v_mp must be below v_oc, and i_mp below i_sc. Check which is which")
        power = self.v_mp * self.i_mp
        fill_factor = power / (self.v_oc * self.i_sc)
        if not 0.4 < fill_factor < 0.9:
            raise ValueError(
                f"these values give a fill factor of {fill_factor:.2f}, outside 0.4 to 0.9. "
                "Check them"
            )
        # 2% allows for rounding. More suggests values from two columns of the datasheet.
        if self.p_mp and abs(self.p_mp / power - 1) > 0.02:
            raise ValueError(
                f"p_mp = {self.p_mp:g} W, but v_mp × i_mp = {power:.1f} W. Take all from one column"
            )
        return self


class Rating(Section):
    """What was measured on one pair of a module's terminals at standard test conditions."""

    i_sc: Positive
    """Amperes at short circuit."""
    v_oc: Positive
    """Volts at open circuit."""
    fill_factor: Annotated[float, between(0.25, 0.95)]
    """The peak's watts over i_sc × v_oc, such as 0.82."""
    beta_voc: Annotated[float, between(-1, -0.02)] | None = None
    """The temperature coefficient of v_oc in %/K, such as -0.2. By default the junctions' own."""

    @property
    def watts(self) -> float:
        return self.i_sc * self.v_oc * self.fill_factor


class DeviceSpec(Section):
    """What the modules are electrically.

    Those that no array names are alternatives, which share one trace.
    """

    name: Name | None = None
    """Its name in the result. By default its type or its number from 1."""
    type: Name | None = None
    """A built-in device, such as "topcon". Beside a real module it gives the spectral response."""
    cec: Name | None = None
    """A module's name in pvlib's CEC table."""
    pan: PathText | None = None
    """A PVsyst PAN file."""
    datasheet: Datasheet | None = None
    """A module's datasheet values."""
    junctions: Annotated[list[Junction], length_of(1, 12)] | None = None
    """Junctions from the top down. Beside a real module, one junction gives the spectral response.
    """
    bifaciality: Annotated[float, between(0, 1.2)] | None = None
    """The rear's current over the front's under AM1.5G; 0 for a monofacial module."""
    terminals: Literal[2, 4] | None = None
    """2 puts all junctions in series. 4 gives the bottom one its own terminals."""
    model: Literal["diode", "ms2e"] = "diode"
    """A diode per junction, or Tawa's MS2E."""
    bypass_diodes: Annotated[int, between(1, 100)] = 3
    """Each guards an equal share of the columns of cells."""
    ratings: Annotated[list[Rating], length_of(1, 2)] | None = None
    """For "ms2e": measured values for each pair of terminals, from the top down."""
    concentration: Annotated[float, between(1, 1000)] = 1.0
    """The factor on the beam that reaches the front, on two-axis trackers."""
    optical_efficiency: Annotated[float, between(0.1, 1)] = 1.0
    """The share of that beam which the concentrator passes."""
    degradation: YearlyLoss | Degradation | None = None
    """Its own, in place of the system's."""

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if self.ratings and self.model != "ms2e":
            raise ValueError('ratings are for Tawa\'s model. Add model = "ms2e"')
        if self.concentration > 1 and self.model == "ms2e":
            raise ValueError(
                '"ms2e" has no series resistance, which limits a concentrator. Remove it'
            )
        if self.optical_efficiency < 1 and self.concentration == 1:
            raise ValueError("optical_efficiency is a concentrator's. Give its concentration")
        return self

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        real_modules = [key for key in ("cec", "pan", "datasheet") if getattr(self, key)]
        if len(real_modules) > 1 or (self.type and self.junctions):
            raise ValueError(
                "give one of cec, pan and datasheet, and one of type and junctions, at most"
            )
        if not (real_modules or self.type or self.junctions):
            raise ValueError(
                'say what it is: give type = "topcon", datasheet, cec, pan or junctions'
            )
        return self


class CellTemperature(Section):
    """How warm the cells get, from the light on both sides."""

    model: Literal["faiman", "noct", "pvsyst", "sandia", "fixed"] = "faiman"
    """pvlib's model of that name; "noct" is its `ross`. "fixed" is a cooler that takes no power."""
    celsius: Annotated[float, between(-40, 150)] | None = None
    """The cells' temperature, for "fixed"."""
    noct: Annotated[float, between(20, 80)] = 45.0
    """°C, for "noct"."""
    u0: Annotated[float, between(1, 200)] | None = None
    """W/m²/K: 25 for "faiman" and 29 for "pvsyst" if left out."""
    u1: Annotated[float, between(0, 50)] | None = None
    """W/m²/K per m/s: 6.84 for "faiman" and 0 for "pvsyst" if left out."""
    a: Annotated[float, between(-6, -1)] = -3.47
    """For "sandia"; the default is for glass-glass on an open rack."""
    b: Annotated[float, between(-1, 0)] = -0.0594
    """s/m, for "sandia"."""
    delta_t: Annotated[float, between(0, 20)] = 3.0
    """K from the back to the cell at one sun, for "sandia"."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model == "fixed" and self.celsius is None:
            raise ValueError('model = "fixed" needs the cells\' temperature. Give celsius')
        return self


class SnowCover(Section):
    """Snow on the modules, from the weather's snowfall or depth, by pvlib's `coverage_nrel`."""

    threshold_snowfall: Annotated[float, between(0, 50)] = 1.0
    """Centimetres an hour, above which a fall covers the modules."""
    threshold_depth: Annotated[float, between(0, 100)] = 1.0
    """Centimetres on the ground, below which they are clear."""
    can_slide_coefficient: Annotated[float, between(-1000, -1)] = -80.0
    """W/m²/K. Snow slides while the air's °C is over the front's irradiance divided by this."""
    slide_amount_coefficient: Annotated[float, between(0, 10)] = 0.197
    """The share of the table that clears in an hour, times the sine of the tilt."""
    initial_coverage: Fraction = 0.0
    """The share that is covered when the weather begins."""


class System(Section):
    """From the modules to the grid. Losses are fractions, such as 0.02."""

    modules_per_string: Annotated[int, between(1, 200)] = 26
    """Modules in series; 1 is an optimiser per module. If it is given, strings go on into the next
    level and the next row. If it is left out, they also end with their row.
    """
    stringing: Literal["along", "across"] = "along"
    """Strings run along one level of a row, or across all the levels of each table."""
    sample: Literal["edges", "all"] = "edges"
    """With "edges", strings are drawn at random. "all" solves every one at every step."""
    mismatch: Literal["cells", "modules"] = "cells"
    """Shade acts on cells through their bypass diodes, or every module is taken as evenly lit."""
    temperature: CellTemperature = CellTemperature.model_construct()
    """The model of cell temperature."""
    soiling: MonthlyLoss = 0.02
    """Light lost on the front: one fraction, or twelve."""
    soiling_rear: MonthlyLoss = 0.005
    """Light lost on the rear."""
    snow: SnowCover | None = None
    """Let snow cover the fronts. An empty table takes the defaults."""
    quality_loss: Annotated[float, between(-0.05, 0.09)] = 0.0
    """Power by which the modules fall short of their rating; negative if they exceed it."""
    light_induced_loss: Annotated[float, between(0, 0.25)] = 0.0
    """Power lost for good in the first days of light, on top of `first_year_loss`."""
    wiring: Loss = 0.015
    """DC power lost at rated power. The loss goes as the square of the power."""
    mppt: Mppt | None = None
    """How `inverter` finds the strings' maximum power."""
    inverter: Inverter = Inverter.model_construct()
    """The inverters of the arrays that no `[[inverters]]` takes."""
    grid: Grid | None = None
    """What follows the inverters."""
    first_year_loss: Loss = 0.01
    """Power lost in the first year of operation."""
    degradation: YearlyLoss | Degradation = 0.004
    """The share of what is left that is lost in each later year; or a table for all the ageing."""
    years: Annotated[int, between(1, 100)] = 30
    """Years of operation."""
