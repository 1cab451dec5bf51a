"""One self-contained HTML page for any result."""

import base64
import json
import os
from html import escape
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from ..errors import collect_warnings
from ..files.writing import check_output, write_bytes
from ..results.opening import as_result, blames_damage, file_of
from .design import design_table
from .formatting import as_label, facts_table
from .html_tables import note_html, table_html
from .installer_sheet import SHEET_PREFIX
from .kinds import STUDIES, summary_tables
from .placement_tables import IEC_NOTE, sensor_lines
from .plan_plots import plan_plots
from .run_details import detail_tables
from .run_plots import run_plots
from .scene_plots import SCENE_PREFIX, recorded_snapshot, scene_plots
from .style import Plots, figure_bytes

ResultSource = xr.Dataset | str | os.PathLike[str]
_FACTS = {  # the label of each attribute that is listed under Inputs
    "latitude": "Latitude (°)",
    "longitude": "Longitude (°)",
    "period": "Period",
    "timezone": "Time zone",
    "weather_format": "Weather format",
    "plant_modules": "Modules in the plant",
    "sampled_modules": "Modules traced for its energy",
    "seed": "Seed",
    "backend": "Back end",
}
_LONG_TABLES = ("Sensors", "Cases", "Impossible cases")  # these go below the plots

_HEAD = (
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    # Whatever a user's names hold, the page runs nothing and fetches nothing, not even an icon.
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
    '<link rel="icon" href="data:,">'
)
_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1c2530;
  max-width: 1120px; margin: 0 auto; padding: 16px; }
h1 { margin-bottom: 0; } h1, p, li { overflow-wrap: anywhere; }
h2 { border-bottom: 2px solid #0072B2; padding-bottom: 4px; margin-top: 36px; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 440px), 1fr));
  gap: 24px; align-items: start; }
.plots > * { min-width: 0; } .plots img { width: 100%; }
.scroll, .stacked { overflow-x: auto; } .note { color: #555; } .phone { display: none; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 8px 0; }
th, td { text-align: left; padding: 5px 14px 5px 0; border-bottom: 1px solid #ddd;
  vertical-align: top; }
td.long { overflow-wrap: anywhere; } td.number { white-space: nowrap; }
pre { background: #f4f6f8; padding: 12px; white-space: pre-wrap;
  overflow-wrap: anywhere; font-size: 13px; }
@media (max-width: 500px) { table { font-size: 13px; } th, td { padding-right: 8px; }
  td.number { white-space: normal; } .phone { display: block; } .stacked th { display: none; }
  .stacked table, .stacked tbody, .stacked tr { display: block; }
  .stacked tr + tr + tr { border-top: 2px solid #0072B2; margin-top: 20px; }
  .stacked td { display: grid; grid-template-columns: 1fr 1fr; gap: 8px; }
  .stacked td::before { content: attr(data-heading); font-weight: bold; } }
@media print { img, table { break-inside: avoid; } h2, h3 { break-after: avoid; } }
"""


@blames_damage
def plot_result(result: ResultSource) -> dict[str, Figure]:
    """Draw the plots of a result's report.

    Returns a dict of matplotlib figures by name, such as "scene_plan" or "monthly_insolation".
    Which there are depends on what the result holds. None is shown or saved.
    """
    result = as_result(result)
    shot = recorded_snapshot(result)
    if study := STUDIES.get(result.attrs.get("kind", "run")):
        return scene_plots(shot) | study.plots(result)
    return scene_plots(shot) | run_plots(result) | plan_plots(result, shot)


def _picture(name: str, figure: Figure) -> str:
    description = figure.get_suptitle() or name.replace("_", " ")
    png = base64.b64encode(figure_bytes(figure, "png")).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{png}">'


def _pictures(plots: Plots) -> str:
    images = "".join(_picture(name, figure) for name, figure in plots.items())
    return f'<div class="plots">{images}</div>'


def _summary(result: xr.Dataset) -> tuple[str, str]:
    """The HTML of the headline tables, and that of the long ones. The first is never empty."""
    tables = summary_tables(result)
    long_tables = ""
    for heading in _LONG_TABLES:
        if heading in tables and tables.keys() - {heading, "Key"}:
            long_tables += table_html(tables.pop(heading), heading)
    headline = "".join(table_html(frame, heading) for heading, frame in tables.items())
    return headline, long_tables


def _warnings(result: xr.Dataset) -> str:
    texts = json.loads(result.attrs.get("warnings", "[]"))
    if not texts:
        return "<p>None.</p>"
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>"


def _input_facts(result: xr.Dataset) -> dict[str, object]:
    attrs = result.attrs
    facts = {label: attrs[key] for key, label in _FACTS.items() if key in attrs}
    for key, value in json.loads(attrs.get("question", "{}")).items():
        facts[as_label(key)] = value
    for file, digest in json.loads(attrs.get("checksums", "{}")).items():
        facts[file] = f"SHA-256 {digest}"
    versions = json.loads(attrs.get("versions", "{}"))
    listed = ", ".join(f"{name} {version}" for name, version in versions.items())
    facts["Versions"] = listed or attrs["raysim_version"]
    return facts


def _inputs(result: xr.Dataset) -> str:
    facts = table_html(facts_table(_input_facts(result)))
    scene = json.loads(result.attrs.get("scene", "{}"))
    listing = escape(json.dumps(scene, indent=1, ensure_ascii=False))
    summary = "<summary>The scene, with every default</summary>"
    return f"{facts}<details>{summary}<pre>{listing}</pre></details>"


def _taken(plots: Plots, prefix: str) -> Plots:
    """Remove those whose names start so, and return them."""
    return {name: plots.pop(name) for name in list(plots) if name.startswith(prefix)}


def _details(result: xr.Dataset, losses: Plots) -> dict[str, str]:
    """A run's sections on its months, its losses and its costs."""
    sections = {"Month by month": "", "From the light to the grid": "", "Costs": ""}
    starts = dict(zip(("By month", "Gains and losses", "Investment"), sections, strict=True))
    for heading, table in detail_tables(result).items():
        start, _, whose = heading.partition(": ")
        sections[starts[start]] += f"<div>{table_html(table, whose)}</div>"
    if losses:
        beside = "".join(_picture(name, figure) for name, figure in losses.items())
        sections["From the light to the grid"] = (
            f'<div class="plots">{beside}{sections["From the light to the grid"]}</div>'
        )
    return {heading: content for heading, content in sections.items() if content}


def _sections(result: xr.Dataset, kind: str, plots: Plots) -> dict[str, str]:
    """The HTML under each heading of the page, in order."""
    plots = dict(plots)
    sections = {}
    if (design := design_table(result)) is not None:
        sections["The design"] = table_html(design)
    sections["Headline figures"], long_tables = _summary(result)
    if kind == "run":
        sections |= _details(result, _taken(plots, "losses_"))
    if sheets := _taken(plots, SHEET_PREFIX):
        sections["For the installer"] = _pictures(sheets)
    if kind == "placement":
        sections["To paste into the scene"] = f"<pre>{escape(sensor_lines(result))}</pre>"
        sections["What IEC 61724-1 asks"] = f"<p>{escape(IEC_NOTE)}</p>"

    if of_scene := _taken(plots, SCENE_PREFIX):
        as_given = (
            note_html("As it was given, before any key was varied.") if kind == "sweep" else ""
        )
        sections["The scene"] = as_given + _pictures(of_scene)
    elif "scene" in result.attrs:
        why = "No picture: a file that shapes the scene is gone or has changed."
        sections["The scene"] = note_html(why)

    sections["Results"] = _pictures(plots) + long_tables
    if (
        "plant_insolation_rear" in result
        and kind == "run"
        and of_scene
        and "plan_rear" not in plots
    ):
        hint = "For a plan of each module's light, run with output.every_module = true."
        sections["Results"] += note_html(hint)
    sections["Warnings"] = _warnings(result)
    sections["Inputs"] = _inputs(result)
    return sections


@blames_damage
def page_html(result: xr.Dataset, plots: Plots) -> str:
    """The text of a result's page, given what `plot_result` drew of it."""
    kind = result.attrs.get("kind", "run")
    title = STUDIES[kind].title if kind in STUDIES else "Light and energy"
    if scene_file := result.attrs.get("scene_file"):
        title += f": {Path(scene_file).stem}"

    head = f"{_HEAD}<title>{escape(title)}</title><style>{_STYLE}</style>"
    body = f"<h1>{escape(title)}</h1>"
    body += note_html(f"Made by raysim {result.attrs['raysim_version']}")
    for heading, content in _sections(result, kind, plots).items():
        body += f"<h2>{heading}</h2>{content}"
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{body}</body></html>\n'


def write_report(result: ResultSource, output: str | os.PathLike[str]) -> None:
    """Write one HTML page, which needs no other file and no network, for a run or a study.

    Returns nothing. For the page's plots as matplotlib figures, call `plot_result`.
    """
    result = as_result(result)
    path = Path(output)
    check_output(path, file_of(result))
    with collect_warnings():  # so that each is given once, not for every plot
        html = page_html(result, plot_result(result))
    write_bytes(path, html.encode())
