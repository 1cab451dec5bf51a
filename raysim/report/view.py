"""A labelled picture of a scene: plan, section and perspective."""

import datetime
import os

from matplotlib.figure import Figure

from ..scene.loading import as_scene
from ..scene.schema import Scene
from .perspective import draw_perspective
from .plan import draw_plan
from .section import draw_section
from .snapshot import Snapshot, snapshot
from .style import styled


@styled
def draw_all(shot: Snapshot) -> Figure:
    """A figure with the plan and the perspective side by side, above the section."""
    figure = Figure(figsize=(12, 8.4))
    panels = figure.subplot_mosaic(
        [["plan", "perspective"], ["section", "section"]],
        height_ratios=[1.2, 1],
        width_ratios=[1, 1.25],
    )
    draw_plan(panels["plan"], shot)
    draw_perspective(panels["perspective"], shot)
    draw_section(panels["section"], shot)
    figure.suptitle(shot.caption)
    return figure


def plot_scene(
    scene: Scene | str | os.PathLike[str], *, time: str | datetime.datetime | None = None
) -> Figure:
    """Draw a scene in plan, section and perspective, with the shadows at a local time.

    Returns one matplotlib figure with those three panels. It is neither shown nor saved.
    """
    return draw_all(snapshot(as_scene(scene), time))
