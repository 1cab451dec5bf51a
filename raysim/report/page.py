"""One self-contained HTML page for any result, and the plots in it."""

import base64
import contextvars
import json
import os
import warnings
from html import escape
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..errors import InputError
from ..files.reading import track_inputs
from ..files.writing import check_output, write_bytes
from ..results.opening import as_result, file_of
from ..scene.schema import Scene
from .run_plots import Plots, run_plots
from .snapshot import snapshot
from .study_plots import comparison_plots, placement_plots, sweep_plots
from .style import figure_bytes, styled
from .summaries import sensor_lines, summary_tables
from .view import draw_perspective, draw_plan, draw_section

ResultSource = xr.Dataset | str | os.PathLike[str]
_PLOTS = {"sweep": sweep_plots, "placement": placement_plots, "comparison": comparison_plots}
_TITLES = {
    "run": "Light and energy",
    "sweep": "Layout study",
    "placement": "Rear sensor placement",
    "comparison": "Comparison with measurements",
}
_FACTS = {
    "latitude": "Latitude (°)",
    "longitude": "Longitude (°)",
    "period": "Period",
    "timezone": "Time zone",
    "weather_format": "Weather format",
    "plant_modules": "Modules in the plant",
    "sampled_modules": "Modules traced for its energy",
    "goal": "Goal",
    "seed": "Seed",
    "backend": "Back end",
}
_MOST_ROWS = 200
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2530;
  max-width: 1120px; margin: 0 auto; padding: 16px; }
h1 { margin-bottom: 0; } h1, p, li { overflow-wrap: anywhere; }
h2 { border-bottom: 2px solid #0072B2; padding-bottom: 4px; margin-top: 36px; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 440px), 1fr));
  gap: 24px; align-items: start; }
.plots img { width: 100%; } .scroll { overflow-x: auto; } .note { color: #555; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 8px 0; }
th, td { text-align: left; padding: 5px 14px 5px 0; border-bottom: 1px solid #ddd;
  vertical-align: top; }
td.long { overflow-wrap: anywhere; } td.number { white-space: nowrap; }
pre { background: #f4f6f8; padding: 12px; white-space: pre-wrap;
  overflow-wrap: anywhere; font-size: 13px; }
@media (max-width: 500px) { table { font-size: 13px; } th, td { padding-right: 8px; }
  td.number { white-space: normal; } }
"""


def _recorded_scene(result: xr.Dataset) -> Scene:
    """The result's geometry under a clear sky, so that drawing it needs no weather file."""
    tables = json.loads(result.attrs["scene"])
    for name in ("spectrum", "devices", "output", "weather"):
        tables.pop(name, None)
    tables["ground"] = {
        key: value
        for key, value in tables["ground"].items()
        if key not in ("scale_to", "snow", "horizon")
    }
    if tables["ground"]["albedo"] == "weather":
        tables["ground"]["albedo"] = 0.2
    for material in tables["materials"].values():
        material.pop("scale_to", None)
    site = {
        key: float(result.attrs.get(key, tables["site"].get(key, default)))
        for key, default in (("latitude", 36.1), ("longitude", -79.95))
    }
    scene = Scene(
        **tables | {"site": site, "weather": {"clear_sky": True, "start": "03-21", "end": "03-21"}}
    )
    source = Path(result.attrs.get("scene_file", ""))
    scene._folder = (
        source.parent
        if source.name and source.exists()
        else next((f.parent for f in file_of(result)), Path.cwd())
    )
    return scene


def _scene_plots(result: xr.Dataset) -> Plots:
    """Nothing if a mesh or another file that shapes the scene is gone or has changed."""
    if "scene" not in result.attrs:
        return
    try:
        with warnings.catch_warnings(), track_inputs() as inputs:
            warnings.simplefilter("ignore")
            shot = snapshot(_recorded_scene(result), None)
    except InputError:
        return
    if set(inputs.values()) <= set(json.loads(result.attrs["checksums"]).values()):
        for name, draw, height in (
            ("perspective", draw_perspective, 3.8),
            ("plan", draw_plan, 3.8),
            ("section", draw_section, 2.6),
        ):
            figure = Figure(figsize=(5.2, height))
            draw(figure.add_subplot(), shot)
            yield f"scene_{name}", figure


@styled
def plot_result(result: ResultSource) -> dict[str, Figure]:
    """The matplotlib figures of a result's report, by name."""
    result = as_result(result)
    own = dict(_PLOTS.get(result.attrs.get("kind", ""), run_plots)(result))
    return contextvars.Context().run(lambda: dict(_scene_plots(result))) | own


def _table(frame: pd.DataFrame) -> str:
    def cell(text: str) -> str:
        kind = "long" if len(text) > 24 else "number"
        return f'<td class="{kind}">{escape(text)}</td>'

    head = (
        "".join(f"<th>{escape(str(name))}</th>" for name in frame)
        if "".join(map(str, frame)).strip()
        else ""
    )
    rows = "".join(
        f"<tr>{''.join(cell(str(value)) for value in row)}</tr>"
        for row in frame.values[:_MOST_ROWS]
    )
    more = f'<p class="note">The first {_MOST_ROWS} of {len(frame):,} rows.</p>' * (
        len(frame) > _MOST_ROWS
    )
    return f'<div class="scroll"><table><tr>{head}</tr>{rows}</table></div>{more}'


def _pictures(figures: dict[str, Figure]) -> str:
    images = (
        f'<img alt="{escape(figure.get_suptitle() or name.replace("_", " "))}" '
        f'src="data:image/png;base64,{base64.b64encode(figure_bytes(figure, "png")).decode()}">'
        for name, figure in figures.items()
    )
    return f'<div class="plots">{"".join(images)}</div>'


def _inputs(result: xr.Dataset) -> str:
    attrs = result.attrs
    facts = {label: attrs[key] for key, label in _FACTS.items() if key in attrs}
    facts |= {
        key.replace("_", " ").capitalize(): value
        for key, value in json.loads(attrs.get("question", "{}")).items()
    }
    facts |= {
        f"Requirement {k + 1}": text
        for k, text in enumerate(json.loads(attrs.get("require", "[]")))
    }
    facts |= {
        name: f"SHA-256 {digest}"
        for name, digest in json.loads(attrs.get("checksums", "{}")).items()
    }
    facts["Versions"] = (
        ", ".join(
            f"{name} {version}" for name, version in json.loads(attrs.get("versions", "{}")).items()
        )
        or attrs["raysim_version"]
    )
    scene = json.dumps(json.loads(attrs.get("scene", "{}")), indent=1, ensure_ascii=False)
    return (
        _table(pd.DataFrame(facts.items(), columns=["", " "]))
        + "<details><summary>The scene, with every "
        f"default</summary><pre>{escape(scene)}</pre></details>"
    )


def page_html(result: xr.Dataset, figures: dict[str, Figure]) -> str:
    kind = result.attrs.get("kind", "run")
    title = _TITLES.get(kind, "Result") + (
        f": {Path(result.attrs['scene_file']).stem}" if result.attrs.get("scene_file") else ""
    )
    scene = {name: figure for name, figure in figures.items() if name.startswith("scene_")}
    tables = {
        heading: (f"<h3>{escape(heading)}</h3>" if heading else "") + _table(frame)
        for heading, frame in summary_tables(result).items()
    }
    late = "".join(
        tables.pop(heading, "")
        for heading in ("Sensors", "Cases", "Impossible cases")
        if len(tables) > 1
    )
    notes = "".join(
        f"<li>{escape(text)}</li>" for text in json.loads(result.attrs.get("warnings", "[]"))
    )
    sections = {
        "Headline figures": "".join(tables.values())
        + '<p class="note">± is one standard error of the ray tracing. It does not cover the '
        "weather, the materials or the models.</p>" * (kind in ("run", "sweep")),
        "To paste into the scene": f"<pre>{escape(sensor_lines(result))}</pre>"
        if kind == "placement"
        else "",
        "The scene": _pictures(scene)
        if scene
        else '<p class="note">No picture: a file that shapes the scene is gone or has changed.</p>'
        * ("scene" in result.attrs),
        "Results": _pictures(
            {name: figure for name, figure in figures.items() if name not in scene}
        )
        + late,
        "Warnings": f"<ul>{notes}</ul>" if notes else "<p>None.</p>",
        "Inputs": _inputs(result),
    }
    body = "".join(
        f"<h2>{heading}</h2>{content}" for heading, content in sections.items() if content
    )
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
        'content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
        '<link rel="icon" '
        f'href="data:,"><title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>'
        '<p class="note">Made by raysim '
        f"{escape(str(result.attrs['raysim_version']))}</p>{body}</body></html>\n"
    )


def write_report(result: ResultSource, output: str | os.PathLike[str]) -> None:
    """Write one HTML page, which needs no other file and no network, for a run or a study."""
    result = as_result(result)
    check_output(Path(output), file_of(result))
    write_bytes(Path(output), page_html(result, plot_result(result)).encode())
