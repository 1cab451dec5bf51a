"""Every variable that a result can hold. docs/results.md is generated from this table."""

from typing import NamedTuple

FORMAT_VERSION = 1
IRRADIANCE = "W/m2"
INSOLATION = "kWh/m2"


class Variable(NamedTuple):
    dims: tuple[str, ...]
    units: str
    long_name: str


Line = tuple[str, str, str, str]  # a name, its dimensions apart by spaces, its units, its meaning


def _table(*lines: Line) -> dict[str, Variable]:
    return {name: Variable(tuple(dims.split()), units, text) for name, dims, units, text in lines}


def _for_both_sides(*lines: Line) -> dict[str, Variable]:
    """Each line twice, with "front" and then "rear" for the {} in its name and its meaning."""
    sided = [
        (name.format(side), dims, units, text.format(side))
        for name, dims, units, text in lines
        for side in ("front", "rear")
    ]
    return _table(*sided)


COORDINATES = _table(
    ("time", "time", "milliseconds since 1970-01-01 00:00:00", "middle of the interval, UTC"),
    (
        "time_bounds",
        "time bound",
        "milliseconds since 1970-01-01 00:00:00",
        "start and end of the interval, UTC",
    ),
    ("month", "month", "1", "local calendar month"),
    ("wavelength", "band", "nm", "centre of the band"),
    ("band_bounds", "band bound", "nm", "edges of the band"),
    ("sensor", "sensor", "1", "name of the sensor"),
    ("sensor_type", "sensor", "1", "kind of instrument"),
    ("reading_unit", "sensor", "1", "unit of the instrument's reading"),
    ("albedometer", "albedometer", "1", "name of the albedometer"),
    ("array", "module", "1", "name of the module's array"),
    ("row", "module", "1", "row, from 1 at the front"),
    ("column", "module", "1", "column, from 1 at the left"),
    ("level", "module", "1", "place up the table, from 1 at the lower edge"),
    ("cell_row", "cell_row", "1", "cell along the module's length, from 1"),
    ("cell_column", "cell_column", "1", "cell across the module's width, from 1"),
    ("tracker", "tracker", "1", "name of the array on trackers"),
    ("section_array", "section", "1", "name of the section's array"),
    ("section_row", "section", "1", "row of the section"),
    ("section_in_row", "section", "1", "place of the section in its row, from 1 at the left"),
    ("device", "device", "1", "name of the device"),
    ("terminal_pair", "terminal_pair", "1", "pair of a module's terminals, from 1 at the top"),
    ("stage", "stage", "1", "step of the chain from the light to the meter"),
    ("loss", "loss", "1", "step of the finer table of losses, of which `stage` is a part"),
    ("plant_array", "plant_array", "1", "name of the array"),
    ("plant_module_array", "plant_module", "1", "name of the module's array"),
    ("plant_module_row", "plant_module", "1", "row, from 1 at the front"),
    ("plant_module_column", "plant_module", "1", "column, from 1 at the left"),
    ("plant_module_level", "plant_module", "1", "place up the table, from 1 at the lower edge"),
    ("string_array", "string", "1", "name of the string's array"),
    ("string_row", "string", "1", "row of the string's first module"),
    ("string_column", "string", "1", "column of the string's first module"),
    ("string_level", "string", "1", "level of the string's first module"),
    ("day", "day", "milliseconds since 1970-01-01 00:00:00", "local calendar day"),
    ("year", "year", "1", "local calendar year"),
    ("operating_year", "operating_year", "1", "year of operation, from 1"),
    ("cost_item", "cost_item", "1", "what is invested in"),
    ("map_x", "map_x", "m", "east coordinate of the tile's centre"),
    ("map_y", "map_y", "m", "north coordinate of the tile's centre"),
)

VARIABLES = (
    COORDINATES
    | _table(
        ("ghi", "time", IRRADIANCE, "global horizontal irradiance, from the beam and sky as used"),
        ("dni", "time", IRRADIANCE, "direct normal irradiance as used"),
        ("dhi", "time", IRRADIANCE, "diffuse horizontal irradiance as used"),
        ("solar_zenith", "time", "degree", "apparent zenith angle of the sun"),
        ("solar_azimuth", "time", "degree", "azimuth of the sun, clockwise from north"),
        (
            "tracker_angle",
            "time tracker",
            "degree",
            "mean tilt of the tables, signed as pvlib's tracker_theta",
        ),
        ("section_angle", "time section", "degree", "tilt of a section that has its own"),
        ("temp_air", "time", "degC", "air temperature"),
        ("wind_speed", "time", "m/s", "wind speed"),
        ("insolation_horizontal", "", INSOLATION, "total of ghi"),
        ("monthly_insolation_horizontal", "month", INSOLATION, "ghi in the month, over all years"),
        ("irradiance", "time sensor", IRRADIANCE, "irradiance at the sensor"),
        ("irradiance_error", "time sensor", IRRADIANCE, "standard error of irradiance"),
        ("irradiance_beam", "time sensor", IRRADIANCE, "part that comes straight from the sun"),
        ("irradiance_sky", "time sensor", IRRADIANCE, "part that comes straight from the sky"),
        (
            "irradiance_reflected",
            "time sensor",
            IRRADIANCE,
            "part that was reflected, glints included",
        ),
        ("band_irradiance", "time sensor band", IRRADIANCE, "irradiance within the band"),
        ("ape", "time sensor", "eV", "average photon energy; 0 in the dark"),
        (
            "spectral_mismatch",
            "time sensor device",
            "1",
            "spectral mismatch factor of the device's limiting junction",
        ),
        (
            "useful_fraction",
            "time sensor device",
            "1",
            "share of the irradiance within the device's range",
        ),
        ("reading", "time sensor", "reading_unit", "what the instrument would read"),
        (
            "measured_albedo",
            "time albedometer",
            "1",
            "lower reading over upper reading; 0 in the dark",
        ),
        ("insolation", "sensor", INSOLATION, "total of irradiance"),
        ("insolation_error", "sensor", INSOLATION, "standard error of insolation"),
        (
            "monthly_insolation",
            "month sensor",
            INSOLATION,
            "insolation in the month, summed over all years",
        ),
        (
            "monthly_insolation_error",
            "month sensor",
            INSOLATION,
            "standard error of monthly_insolation",
        ),
        ("band_insolation", "sensor band", INSOLATION, "insolation within the band"),
        (
            "reading_total",
            "sensor",
            "reading_unit kh",
            "total of reading: kWh/m2 for a pyranometer",
        ),
    )
    | _for_both_sides(
        (
            "poa_{}",
            "time module",
            IRRADIANCE,
            "mean irradiance on the {} active area, before the glass",
        ),
        ("poa_{}_error", "time module", IRRADIANCE, "standard error of {} irradiance"),
        ("poa_{}_bands", "time module band", IRRADIANCE, "{} irradiance within the band"),
        ("transmitted_{}", "time module", IRRADIANCE, "{} irradiance after the angular response"),
        ("ape_{}", "time module", "eV", "average photon energy on the {}; 0 in the dark"),
        ("spectral_mismatch_{}", "time module device", "1", "spectral mismatch factor on the {}"),
        (
            "useful_fraction_{}",
            "time module device",
            "1",
            "share of the {} irradiance within the device's range",
        ),
        ("plant_insolation_{}", "", INSOLATION, "mean {} insolation of all the plant's modules"),
        (
            "plant_insolation_{}_error",
            "",
            INSOLATION,
            "standard error of the plant's {} insolation",
        ),
        (
            "plant_monthly_insolation_{}",
            "month",
            INSOLATION,
            "the plant's {} insolation in the month, summed over all years",
        ),
        ("plant_poa_{}", "time", IRRADIANCE, "mean {} irradiance of all the plant's modules"),
        ("plant_poa_{}_error", "time", IRRADIANCE, "standard error of the plant's {} irradiance"),
        ("array_poa_{}", "time plant_array", IRRADIANCE, "mean {} irradiance of the array"),
        (
            "array_transmitted_{}",
            "time plant_array",
            IRRADIANCE,
            "the array's {} irradiance after the angular response",
        ),
        (
            "array_insolation_{}",
            "plant_array",
            INSOLATION,
            "mean {} insolation of the array's modules",
        ),
        (
            "module_insolation_{}",
            "plant_module",
            INSOLATION,
            "{} insolation of each module in the plant",
        ),
        (
            "module_insolation_{}_error",
            "plant_module",
            INSOLATION,
            "standard error of that {} insolation",
        ),
        ("insolation_{}", "module", INSOLATION, "total of {} irradiance"),
        ("insolation_{}_error", "module", INSOLATION, "standard error of {} insolation"),
        (
            "insolation_{}_transmitted",
            "module",
            INSOLATION,
            "{} insolation after the angular response",
        ),
        ("insolation_{}_bands", "module band", INSOLATION, "{} insolation within the band"),
        (
            "monthly_insolation_{}",
            "month module",
            INSOLATION,
            "{} insolation in the month, summed over all years",
        ),
        (
            "monthly_insolation_{}_error",
            "month module",
            INSOLATION,
            "standard error of the month's {} insolation",
        ),
        ("cell_{}", "time module cell_row cell_column", IRRADIANCE, "irradiance on the cell's {}"),
        (
            "cell_{}_error",
            "time module cell_row cell_column",
            IRRADIANCE,
            "standard error of the cell's {} irradiance",
        ),
        (
            "cell_insolation_{}",
            "module cell_row cell_column",
            INSOLATION,
            "insolation on the cell's {}",
        ),
        (
            "cell_insolation_{}_error",
            "module cell_row cell_column",
            INSOLATION,
            "standard error of the cell's {} insolation",
        ),
    )
    | _table(
        (
            "nonuniformity_rear",
            "time module",
            "1",
            "(max - min) / (max + min) of the cells' rear irradiance",
        ),
        (
            "insolation_nonuniformity_rear",
            "module",
            "1",
            "(max - min) / (max + min) of the cells' rear insolation",
        ),
        ("power_dc", "time device", "W", "the plant's DC power at the inverters"),
        ("power_ac", "time device", "W", "the plant's AC power"),
        ("power_ac_error", "time device", "W", "standard error of power_ac from the tracing alone"),
        ("power_grid", "time device", "W", "power into the grid; negative where it is drawn"),
        (
            "voltage_dc",
            "time device",
            "V",
            "the inputs' mean by power, with system.mppt; NaN for four terminals or ms2e",
        ),
        (
            "terminal_power_dc",
            "time device terminal_pair",
            "W",
            "power_dc by pair of terminals, if a device has four",
        ),
        ("terminal_energy_dc", "device terminal_pair", "kWh", "total of terminal_power_dc"),
        (
            "short_circuit_current",
            "time device terminal_pair",
            "A",
            "of a new, evenly lit module; mean of the arrays",
        ),
        ("open_circuit_voltage", "time device terminal_pair", "V", "of that module"),
        ("fill_factor", "time device terminal_pair", "1", "of that module; 0 in the dark"),
        ("snow_cover", "time plant_array", "1", "share of the tables' span under snow"),
        ("cell_temperature", "time device", "degC", "the plant's mean cell temperature"),
        (
            "rated_power",
            "device",
            "kW",
            "the plant's front-side DC power at standard test conditions",
        ),
        ("bifaciality", "device", "1", "bifaciality as used"),
        (
            "cell_layout",
            "device",
            "1",
            "the cells and bypass diodes of its circuit, and their source",
        ),
        ("array_modules", "plant_array", "1", "modules in the array"),
        ("array_strings", "plant_array", "1", "strings in the array"),
        ("array_short_strings", "plant_array", "1", "those with fewer modules than a full one"),
        ("array_shortest_string", "plant_array", "1", "modules in the array's shortest string"),
        (
            "array_energy",
            "plant_array device",
            "kWh",
            "energy_ac, shared out by DC power at each step",
        ),
        ("string_modules", "string", "1", "modules in the string"),
        ("string_energy", "string device", "kWh", "energy_ac, shared out by DC power at each step"),
        ("energy_dc", "device", "kWh", "total of power_dc"),
        ("energy_ac", "device", "kWh", "total of power_ac"),
        ("energy_ac_error", "device", "kWh", "standard error of energy_ac from the tracing alone"),
        ("energy_grid", "device", "kWh", "total of power_grid"),
        ("energy_grid_error", "device", "kWh", "standard error of energy_grid"),
        ("monthly_energy_grid", "month device", "kWh", "energy_grid in the month, over all years"),
        (
            "energy_grid_by_operating_year",
            "operating_year device",
            "kWh",
            "energy_grid of a plant of that age",
        ),
        ("mean_year_energy_grid", "device", "kWh", "energy_grid in a mean year"),
        ("mean_year_energy_grid_error", "device", "kWh", "standard error of mean_year_energy_grid"),
        (
            "mean_year_energy_grid_by_operating_year",
            "operating_year device",
            "kWh",
            "mean_year_energy_grid of a plant of that age",
        ),
        ("daily_energy", "day device", "kWh", "AC energy in the day"),
        ("monthly_energy", "month device", "kWh", "AC energy in the month, summed over all years"),
        ("yearly_energy", "year device", "kWh", "AC energy in the calendar year"),
        (
            "energy_by_operating_year",
            "operating_year device",
            "kWh",
            "energy_ac of a plant of that age",
        ),
        (
            "energy_dc_by_operating_year",
            "operating_year device",
            "kWh",
            "energy_dc of a plant of that age",
        ),
        (
            "years_to_80_percent",
            "device",
            "year",
            "age at which ageing has taken a fifth of the power; NaN if never",
        ),
        (
            "lifetime_energy",
            "device",
            "kWh",
            "AC energy of all system.years, from a year of weather or more",
        ),
        (
            "lifetime_energy_error",
            "device",
            "kWh",
            "standard error of lifetime_energy from the tracing alone",
        ),
        ("mean_year_energy", "device", "kWh", "AC energy in a mean year, from a year or more"),
        ("mean_year_energy_error", "device", "kWh", "standard error of mean_year_energy"),
        (
            "mean_year_energy_by_operating_year",
            "operating_year device",
            "kWh",
            "mean_year_energy of a plant of that age",
        ),
        ("mean_year_yield", "device", "kWh/kW", "mean_year_energy over rated_power"),
        ("mean_year_yield_error", "device", "kWh/kW", "standard error of mean_year_yield"),
        ("specific_yield", "device", "kWh/kW", "energy_ac over rated_power"),
        (
            "specific_yield_error",
            "device",
            "kWh/kW",
            "standard error of specific_yield from the tracing alone",
        ),
        ("performance_ratio", "device", "1", "specific yield over front insolation (IEC 61724-1)"),
        (
            "performance_ratio_corrected",
            "device",
            "1",
            "performance ratio corrected to cells at 25 degC",
        ),
        (
            "performance_ratio_bifacial",
            "device",
            "1",
            "specific yield over front plus bifaciality times rear insolation",
        ),
        ("bifacial_gain", "device", "1", "gain in AC energy over the same plant with a dead rear"),
        (
            "stage_yield",
            "stage device",
            "kWh/kW",
            "what is left after the stage; light counts 1 kWh/m2 as 1 kWh/kW",
        ),
        ("stage_factor", "stage device", "1", "stage_yield over that of the stage before"),
        (
            "loss_yield",
            "loss device",
            "kWh/kW",
            "as stage_yield, in finer steps and on to the grid",
        ),
        ("loss_factor", "loss device", "1", "loss_yield over that of the step before"),
        ("investment", "device", "money", "all that is invested in year 0"),
        ("item_investment", "cost_item device", "money", "the item's part of the investment"),
        ("yearly_cost", "device", "money", "what each year of operation costs"),
        ("lcoe", "device", "money/kWh", "levelised cost of the energy at the grid"),
        ("lcoe_error", "device", "money/kWh", "standard error of lcoe from the tracing alone"),
        ("net_present_value", "device", "money", "discounted income less all costs"),
        ("net_present_value_error", "device", "money", "standard error of net_present_value"),
        ("payback_years", "device", "year", "undiscounted; NaN if the plant never pays back"),
        ("map_insolation", "map_y map_x", INSOLATION, "insolation on the tile"),
        (
            "map_insolation_error",
            "map_y map_x",
            INSOLATION,
            "standard error of the tile's insolation",
        ),
        ("map_under_plant", "map_y map_x", "1", "share of the tile that is the plant's land"),
        ("map_par", "map_y map_x", "mol/m2", "photosynthetic photons, 400 to 700 nm, on the tile"),
        (
            "map_monthly_insolation_error",
            "month map_y map_x",
            INSOLATION,
            "standard error of map_monthly_insolation",
        ),
        ("map_dli", "map_y map_x", "mol/m2/day", "mean daily light integral"),
        (
            "map_monthly_insolation",
            "month map_y map_x",
            INSOLATION,
            "insolation in the month, summed over all years",
        ),
        (
            "map_monthly_par",
            "month map_y map_x",
            "mol/m2",
            "photosynthetic photons in the month, summed over all years",
        ),
        (
            "map_monthly_dli",
            "month map_y map_x",
            "mol/m2/day",
            "mean daily light integral in the month",
        ),
    )
)
