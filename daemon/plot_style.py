"""The look that the plots of `simulate` and `fit` share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, ACCENT, WARM, GREY = "#1f2933", "#1565a7", "#b45309", "#8793a0"


def tidy(*panels: "Axes") -> None:
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.margins(x=0)
