"""The commands under `raysim fit`."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .answers import DeviceName, Outputs, put_out
from .options import (
    AsJson,
    Columns,
    Label,
    ReadOptions,
    ResultFile,
    Timezone,
    output_option,
    parse_pairs,
    parse_range,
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
    texts = fits.map(_coefficient_text)
    standard = texts.filter(like="standard_")
    of_spreads = texts[["model", "min_irradiance"]].join(standard)
    tables = {
        heading: texts.drop(columns=standard.columns),
        "Standardised coefficients": of_spreads,
    }
    print_tables(tables, most_rows=40)


def power(
    result: ResultFile,
    measured: Annotated[
        Path, typer.Argument(help="A logger's table with a column power_ac.", readable=False)
    ],
    split: Annotated[
        str | None,
        typer.Option(help="The first day held out. By default the last year, or the later half."),
    ] = None,
    label: Label = None,
    timezone: Timezone = None,
    columns: Columns = None,
    options: ReadOptions = None,
    device_name: DeviceName = None,
    outputs: Outputs = None,
    as_json: AsJson = False,
) -> None:
    """Fit a plant's measured power to a run, and look for ageing in two years of it."""
    from ..studies.power_fit import fit_power

    reading: dict[str, Any] = {"label": label, "timezone": timezone}
    reading |= parse_settings(options, "--read")
    headers = parse_pairs(columns, "--column")
    work = partial(
        fit_power,
        result,
        measured,
        columns=headers,
        split=split,
        device_name=device_name,
        **reading,
    )
    put_out(work, [result, measured], outputs, as_json)


def albedo(
    log: Annotated[
        Path,
        typer.Argument(help="Weather with ghi, and albedo or the reflected light.", readable=False),
    ],
    latitude: Annotated[float | None, typer.Option(help="Degrees north.")] = None,
    longitude: Annotated[float | None, typer.Option(help="Degrees east.")] = None,
    albedo_range: Annotated[
        str, typer.Option(metavar="LOW:HIGH", help="Leave out other steps, such as snow's.")
    ] = "0.05:0.5",
    label: Label = None,
    timezone: Timezone = None,
    columns: Columns = None,
    options: ReadOptions = None,
    outputs: Outputs = None,
    as_json: AsJson = False,
) -> None:
    """Laws for the albedo from an albedometer's log, as lines for a scene."""
    from ..report.albedo_report import scene_lines
    from ..studies.albedo_fit import fit_albedo

    reading: dict[str, Any] = {"label": label, "timezone": timezone}
    reading |= parse_settings(options, "--read")
    work = partial(
        fit_albedo,
        log,
        latitude=latitude,
        longitude=longitude,
        albedo_range=parse_range(albedo_range, "--albedo-range"),
        columns=parse_pairs(columns, "--column"),
        **reading,
    )
    put_out(work, [log], outputs, as_json, scene_lines=scene_lines)
