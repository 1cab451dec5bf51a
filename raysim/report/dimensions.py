"""Dimension lines, as on a drawing."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}


def dimension(
    axes: Axes,
    start: ArrayLike,
    end: ArrayLike,
    text: str,
    shift: tuple[float, float] = (0, 0),
    rotation: float = 0,
) -> None:
    """Draw a two-headed arrow between [xy] points. The text is `shift` points from its middle."""
    arrow = {"arrowstyle": "<|-|>", "color": "black", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
    first, second = np.asarray(start), np.asarray(end)
    axes.annotate("", tuple(first), tuple(second), arrowprops=arrow | {"mutation_scale": 6})
    label = axes.annotate(
        text,
        tuple((first + second) / 2),
        shift,
        textcoords="offset points",
        ha="center" if not shift[0] else "left" if shift[0] > 0 else "right",
        va="center",
        rotation=rotation,
        fontsize=8,
        bbox=_BACKING,
        zorder=6,
    )
    label.set_in_layout(False)
