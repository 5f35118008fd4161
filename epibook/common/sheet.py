"""Several Matplotlib figures on one page, still as vectors."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

_KEY = 0.22  # inches, for a line of the legend


class _Panel(Artist):
    """A figure that has been laid out, drawn in a box of another figure. The box is in inches."""

    def __init__(self, panel: Figure, box: Bbox) -> None:
        super().__init__()
        self.panel, self.box = panel, box

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        page = self.figure  # whose corner moves if it is cropped
        return self.box.transformed(page.dpi_scale_trans).translated(*page.bbox.p0)

    def draw(self, renderer: Any) -> None:
        panel, dpi = self.panel, self.figure.dpi
        home, own_dpi = panel.bbox_inches.get_points().copy(), panel.dpi
        panel.dpi = dpi
        panel.bbox_inches.set_points(self.get_window_extent().get_points() / dpi)
        panel.draw(renderer)
        panel.bbox_inches.set_points(home)
        panel.dpi = own_dpi


def sheet(panels: Sequence[Figure], keys: Mapping[str, tuple[str, str]]) -> Figure:
    """Return the panels, two abreast, under a legend of `{label: (colour, line style)}`."""
    width, height = panels[0].get_size_inches()
    across, down = min(len(panels), 2), (len(panels) + 1) // 2
    lines = -(-len(keys) // (across + 1))
    page = Figure((across * width, down * height + (lines + 0.5) * _KEY * bool(keys)))
    for i, panel in enumerate(panels):
        panel.set_layout_engine("none")
        panel.set_frameon(False)
        box = Bbox.from_bounds(i % 2 * width, (down - 1 - i // 2) * height, width, height)
        page.add_artist(_Panel(panel, box))
    if keys:
        handles = [Line2D([], [], color=colour, linestyle=dash) for colour, dash in keys.values()]
        page.legend(handles, list(keys), loc="upper center", ncols=across + 1)
    return page
