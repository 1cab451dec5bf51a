"""The command that shows how a weather file is understood."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import blame, collect_warnings
from .options import AsJson, open_scene, parse_settings
from .printing import print_json, print_tables

if TYPE_CHECKING:
    import pandas as pd

    from ..scene.schema import Scene
    from ..weather.record import Weather

_MOST_LISTED = 10


def _scene_of_settings(settings: list[str] | None) -> "Scene":
    """An empty scene but for what --set gives. A bare key is taken for one of [weather]."""
    from ..scene.schema import Scene

    changes = {}
    for key, value in parse_settings(settings, "--set").items():
        has_table = key.startswith(("site.", "weather."))
        changes[key if has_table else f"weather.{key}"] = value
    return Scene().updated(changes)


def _read(file: Path, settings: list[str] | None) -> tuple["Weather", list[str]]:
    """The weather of a weather file or a scene, and the warnings that reading it gave."""
    from ..scene.schema import source_of
    from ..weather.loading import load_weather

    if file.suffix.lower() == ".toml":
        scene = open_scene(file, settings)
        weather_file = None  # the scene's own
    else:
        scene = _scene_of_settings(settings)
        weather_file = file
    with blame(source_of(scene)), collect_warnings() as findings, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are printed as findings instead
        return load_weather(scene, weather_file), findings


def _facts(weather: "Weather") -> dict[str, object]:
    """What was understood, under the keys of the JSON."""
    import numpy as np
    import pandas as pd

    timeline = weather.timeline
    starts, ends = timeline.bounds.T
    start, end = pd.DatetimeIndex([starts[0], ends[-1]], tz="UTC").tz_convert(timeline.zone)
    return {
        "format": weather.format,
        "latitude": round(weather.place.latitude, 5),
        "longitude": round(weather.place.longitude, 5),
        "altitude": weather.place.altitude,
        "timezone": str(timeline.zone),
        "label": timeline.label,
        "step_minutes": round(float(np.median(timeline.hours)) * 60, 4),
        "rows": len(timeline.hours),
        "start": start.isoformat(timespec="seconds"),
        "end": end.isoformat(timespec="seconds"),
        "missing_hours": round(weather.missing_hours, 3),
        "other_columns": sorted(weather.others),
        "unused_columns": list(weather.unread),
    }


def _facts_table(facts: dict[str, object]) -> "pd.DataFrame":
    from ..report.formatting import as_label, facts_table

    shown = {}
    for key, value in facts.items():
        if isinstance(value, list):
            more = f" and {len(value) - _MOST_LISTED} more" if len(value) > _MOST_LISTED else ""
            value = ", ".join(value[:_MOST_LISTED]) + more or "none"
        shown[as_label(key)] = value
    return facts_table(shown)


def _sums_table(monthly: "pd.DataFrame", totals: "pd.Series") -> "pd.DataFrame":
    import pandas as pd

    sums = pd.concat([monthly, totals.to_frame("all").T])
    headed = sums.rename(columns=str.upper).reset_index(names="Month")
    return headed.round(1).astype(str)


def weather(
    file: Annotated[Path, typer.Argument(help="A weather file, or a scene.", readable=False)],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key that the file lacks, as in weather.label=end or site.latitude=52.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw it to this .png, .svg or .pdf.", readable=False)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is understood of a weather file: its format, site, clock, sums and any findings."""
    import pandas as pd

    from ..files.writing import check_output
    from ..report.style import save_figure
    from ..report.weather_plot import monthly_sums, plot_weather

    understood, findings = _read(file, settings)
    if plot:
        check_output(plot, [file])
        save_figure(plot_weather(understood), plot)

    facts = _facts(understood)
    monthly = monthly_sums(understood)
    totals = monthly.sum(min_count=1)
    if as_json:
        sums = {"totals": totals.round(3).to_dict(), "monthly": monthly.round(3).to_dict()}
        print_json({**facts, **sums, "findings": findings})
        return
    tables = {
        "": _facts_table(facts),
        "Sums as used (kWh/m²)": _sums_table(monthly, totals),
        "Findings": pd.DataFrame({"": findings or ["none"]}),
    }
    print_tables(tables)
