"""The commands under `raysim fit`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import (
    AsJson,
    Columns,
    Label,
    ReadOptions,
    Timezone,
    json_text,
    output_option,
    pairs,
    print_tables,
    values,
)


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
    from ..report.tables import write_table
    from ..studies.atmosphere_fit import fit_atmosphere

    reading = {"tilt": tilt, "azimuth": azimuth, "timezone": timezone, "label": label} | values(
        options, "--read"
    )
    fitted = fit_atmosphere(
        spectra,
        latitude=latitude,
        longitude=longitude,
        altitude=altitude,
        component=component,
        **reading,
    )
    each = fitted.drop_dims("month").to_dataframe().tz_localize("UTC")
    if output:
        check_output(output, [spectra])
        write_table(each, output)
    median = each[each.used].median()
    curves = {
        name: fitted[f"monthly_{name}"].values.round(3).tolist()
        for name in ("aod500", "precipitable_water")
    }
    if as_json:
        print(
            json_text(
                {
                    "spectra": len(each),
                    "used": int(each.used.sum()),
                    "median": median.drop("used").to_dict(),
                    "monthly": curves,
                }
            )
        )
        return
    print(
        f"# {each.used.sum()} of {len(each)} spectra fit a clear sky. Medians: aod500 "
        f"{median.aod500:.3f}, "
        f"water {median.precipitable_water:.2f} cm, residual {median.residual:.1%}.\n[spectrum]"
    )
    print("\n".join(f"{name} = {curve}" for name, curve in curves.items()))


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
    from ..report.tables import write_table
    from ..studies.current_fit import fit_isc

    fits = fit_isc(table, columns=pairs(columns, "--column"), **values(options, "--read"))
    if output:
        check_output(output, [table])
        write_table(fits, output)
    if as_json:
        print(json_text({"fits": fits.to_dict("records")}))
    else:
        shown = fits.map(
            lambda value: (
                "" if value != value else f"{value:.4g}" if isinstance(value, float) else value
            )
        )
        print_tables({"Coefficients (a and b per kW/m²) and quantiles of the error (%)": shown}, 40)
