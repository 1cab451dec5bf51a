"""The commands that start from a result: report, export and compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError, collect_warnings
from .options import (
    AsJson,
    Columns,
    Label,
    ReadOptions,
    ResultFile,
    Timezone,
    default_output,
    output_option,
    parse_named_ranges,
    parse_pairs,
    parse_settings,
)
from .printing import print_json, print_tables, save_plots

if TYPE_CHECKING:
    import xarray as xr


def report(
    result: ResultFile,
    output: Annotated[Path | None, output_option("The HTML page. By default RESULT.html.")] = None,
    plots: Annotated[
        Path | None, typer.Option(help="Also save each plot in this folder.", readable=False)
    ] = None,
    plot_format: Annotated[str, typer.Option(help="png or svg.")] = "png",
) -> None:
    """Write one self-contained HTML page for a run or a study."""
    from ..files.writing import check_output, write_bytes
    from ..results.opening import open_result

    opened = open_result(result)
    output = output or default_output(result, ".html")
    check_output(output, [result])
    if plot_format not in ("png", "svg"):
        raise InputError(f"--plot-format {plot_format}: choose png or svg.")

    # Only after the checks, so that a refusal does not wait for matplotlib and the kernels.
    from ..report.page import page_html, plot_result

    drawn = plot_result(opened)
    with collect_warnings():  # so that each is given once, not for every plot
        write_bytes(output, page_html(opened, drawn).encode())
        if plots:
            save_plots(drawn, plots, plot_format)
    print(f"Wrote {output}")


def export(
    result: ResultFile,
    output: Annotated[
        Path | None, output_option("A .csv or .xlsx file. By default RESULT.export.csv.")
    ] = None,
    table: Annotated[
        str,
        typer.Option(
            help="irradiance, bands, power, losses, monthly, arrays, inverters, costs, map or "
            "modelchain."
        ),
    ] = "irradiance",
    per: Annotated[str | None, typer.Option(help="step, day, month or total.")] = None,
    time: Annotated[str, typer.Option(help="local or utc.")] = "local",
    bifaciality: Annotated[
        float | None, typer.Option(help="For modelchain; by default the first device's.")
    ] = None,
    array: Annotated[
        str | None, typer.Option(help="For modelchain: one array's name; by default the plant.")
    ] = None,
) -> None:
    """Write a result as a tidy table."""
    from ..report import tables

    # RESULT.csv could well be the weather that the result was made from.
    output = output or default_output(result, ".export.csv")
    frame = tables.export(
        result,
        output,
        table=table,
        per=per,
        time=time.lower(),
        bifaciality=bifaciality,
        array=array,
    )
    print(f"Wrote {len(frame):,} rows to {output}")


def _print_comparison(compared: "xr.Dataset", output: Path, as_json: bool) -> None:
    from ..report.comparison_report import COMPARISON_HEADINGS, comparison_tables

    if as_json:
        statistics = compared[list(COMPARISON_HEADINGS)].to_dataframe().reset_index()
        print_json({"statistics": statistics.to_dict("records"), "output": str(output)})
        return
    print_tables(comparison_tables(compared), most_rows=80)
    print(f"\nWrote {output}")


def _calibrations(texts: list[str]) -> float | dict[str, float]:
    """One share for all, or one for each NAME=SHARE."""
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return float(texts[0])
        return {name: float(text) for name, text in parse_pairs(texts, "--calibration").items()}
    except ValueError:
        raise InputError("--calibration: write a share, such as 0.02 or rear=0.02.") from None


def compare(
    result: ResultFile,
    measured: Annotated[
        Path,
        typer.Argument(help="A logger's table, with a column for each sensor.", readable=False),
    ],
    output: Annotated[
        Path | None, output_option("The HTML page with the plots. By default RESULT.compare.html.")
    ] = None,
    label: Label = None,
    timezone: Timezone = None,
    columns: Columns = None,
    groups: Annotated[
        list[str] | None,
        typer.Option("--group", metavar="NAME=A,B", help="Also compare the mean of these sensors."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=LOW:HIGH", help="Keep only steps with this column in range."),
    ] = None,
    min_ghi: Annotated[float, typer.Option(help="Keep only steps with more GHI, W/m².")] = 50.0,
    max_zenith: Annotated[
        float, typer.Option(help="Keep only steps with a smaller zenith angle.")
    ] = 85.0,
    calibration: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]SHARE",
            help="The uncertainty of all the instruments, or of one, such as 0.02. Repeatable.",
        ),
    ] = None,
    options: ReadOptions = None,
    as_json: AsJson = False,
) -> None:
    """Compare a result's sensors with measurements."""
    from ..files.writing import check_output
    from ..studies import comparison

    output = output or default_output(result, ".compare.html")
    check_output(output, [result, measured])
    headers = parse_pairs(columns, "--column")
    members = {name: text.split(",") for name, text in parse_pairs(groups, "--group").items()}
    ranges = parse_named_ranges(parse_pairs(where, "--where"), "--where")
    reading: dict[str, Any] = {"label": label, "timezone": timezone}
    reading |= parse_settings(options, "--read")
    compared = comparison.compare(
        result,
        measured,
        columns=headers,
        groups=members,
        where=ranges,
        min_ghi=min_ghi,
        max_zenith=max_zenith,
        calibration=_calibrations(calibration or []),
        **reading,
    )

    from ..report.page import write_report

    write_report(compared, output)
    _print_comparison(compared, output, as_json)
