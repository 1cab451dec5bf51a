"""The commands under `raysim fit`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import (
    AsJson,
    Columns,
    Label,
    ReadOptions,
    Timezone,
    output_option,
    parse_pairs,
    parse_settings,
)
from .printing import print_json, print_tables

if TYPE_CHECKING:
    import pandas as pd


def _print_atmosphere(fits: "pd.DataFrame", monthly: dict[str, list[float]], as_json: bool) -> None:
    """`fits` has a row for each spectrum. The text is TOML, to paste into a scene."""
    used = int(fits.used.sum())
    median = fits[fits.used].median().drop("used")
    if as_json:
        medians = median.to_dict()
        print_json({"spectra": len(fits), "used": used, "median": medians, "monthly": monthly})
        return
    print(
        f"# {used} of {len(fits)} spectra fit a clear sky. Medians: aod500 {median.aod500:.3f}, "
        f"water {median.precipitable_water:.2f} cm, residual {median.residual:.1%}."
    )
    print("[spectrum]")
    for key, values in monthly.items():
        print(f"{key} = {values}")


def atmosphere(
    spectra: Annotated[
        Path, typer.Argument(help="A time series of measured spectra.", readable=False)
    ],
    latitude: Annotated[float, typer.Option(help="Degrees north.")],
    longitude: Annotated[float, typer.Option(help="Degrees east.")],
    altitude: Annotated[float, typer.Option(help="Metres above sea level.")] = 0.0,
    component: Annotated[str, typer.Option(help="direct or global.")] = "direct",
    tilt: Annotated[float | None, typer.Option(help="Of a global spectrum's plane.")] = None,
    azimuth: Annotated[float | None, typer.Option(help="Of that plane.")] = None,
    timezone: Timezone = None,
    label: Label = None,
    options: ReadOptions = None,
    output: Annotated[
        Path | None, output_option("Write each spectrum's fit to this .csv or .xlsx.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Aerosol depth and precipitable water from measured spectra, with their seasonal curve."""
    from ..files.writing import check_output
    from ..report.table_files import write_table
    from ..studies.atmosphere_fit import fit_atmosphere

    site = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
    reading: dict[str, Any] = {
        "tilt": tilt,
        "azimuth": azimuth,
        "timezone": timezone,
        "label": label,
    }
    reading |= parse_settings(options, "--read")
    fitted = fit_atmosphere(spectra, **site, component=component, **reading)

    fits = fitted.drop_dims("month").to_dataframe().tz_localize("UTC")
    if output:
        check_output(output, [spectra])
        write_table(fits, output)
    monthly = {}
    for key in ("aod500", "precipitable_water"):
        monthly[key] = fitted[f"monthly_{key}"].values.round(3).tolist()
    _print_atmosphere(fits, monthly, as_json)


def _coefficient_text(value: object) -> object:
    """Four digits of a number; nothing for a coefficient that a model lacks."""
    if not isinstance(value, float):
        return value
    return "" if math.isnan(value) else f"{value:.4g}"


def isc(
    table: Annotated[
        Path,
        typer.Argument(
            help="Columns isc and any of irradiance, reference_irradiance, ape, temp_module.",
            readable=False,
        ),
    ],
    columns: Columns = None,
    options: ReadOptions = None,
    output: Annotated[Path | None, output_option("Write the fits to this .csv or .xlsx.")] = None,
    as_json: AsJson = False,
) -> None:
    """Nakayama's models A to D of short-circuit current, with their errors by irradiance level."""
    from ..files.writing import check_output
    from ..report.table_files import write_table
    from ..studies.current_fit import fit_isc

    headers = parse_pairs(columns, "--column")
    reading = parse_settings(options, "--read")
    fits = fit_isc(table, columns=headers, **reading)
    if output:
        check_output(output, [table])
        write_table(fits, output)
    if as_json:
        print_json({"fits": fits.to_dict("records")})
        return
    heading = "Coefficients (a and b per kW/m²) and quantiles of the error (%)"
    print_tables({heading: fits.map(_coefficient_text)}, most_rows=40)
