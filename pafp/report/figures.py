"""The look that all plots share, and saving them."""

import io
import math
from pathlib import Path
from typing import Any, BinaryIO, cast

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pafp.errors import located, unknown
from pafp.files.text import FilePath, printable, writing

MOST_PANELS = 12

# Okabe and Ito's colours. The dashes tell the schemes apart in grey as well.
_LINES: dict[str, tuple[str, Any]] = {
    "exact": ("#000000", "solid"),
    "pafp1": ("#0072B2", (0, (5, 1.5))),
    "pafp2": ("#D55E00", (0, (1, 1))),
    "forecast": ("#56B4E9", (0, (8, 2))),
    "compensated1": ("#7B3294", (0, (3, 1))),
    "compensated": ("#A50026", (0, (7, 1, 3, 1))),
    "lookahead": ("#666666", (0, (1, 2.5))),
    "predictive": ("#117733", "solid"),
    "feedforward": ("#999933", (0, (9, 1.5))),
    "central": ("#332288", (0, (2, 1))),
    "hosted": ("#882255", "solid"),
    "case3": ("#CC79A7", (0, (4, 1, 1, 1, 1, 1))),
    "binder": ("#009E73", (0, (6, 1.5, 1, 1.5))),
    "bejczy": ("#E69F00", (0, (2.5, 2.5))),
}


class NotebookFigure(Figure):
    """Shows in a notebook, which a plain figure does only once pyplot has drawn one."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        _render(self, stream, "png")
        return stream.getvalue()


def line_style(scheme: str, **changes: Any) -> dict[str, Any]:
    """One colour and dash per scheme, in every plot."""
    color, dashes = _LINES.get(scheme, _LINES["exact"])
    width = 1.0 if scheme == "exact" else 1.5
    return {"color": color, "linestyle": dashes, "linewidth": width, **changes}


def series_style(index: int, **changes: Any) -> dict[str, Any]:
    """The same lines for things other than schemes."""
    order = ("exact", "pafp1", "pafp2", "binder", "bejczy", "case3", "forecast", "compensated")
    alpha = 1.0 if index < len(order) else 0.5
    return line_style(order[index % len(order)], alpha=alpha, **changes)


def plain(text: str) -> str:
    """A name that Matplotlib must not take for mathematics, nor hide from a legend."""
    shown = printable(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + shown if text.startswith("_") else shown


def panels(
    count: int, title: str, *, columns: int = 3, height: float = 2.3
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels. It needs no display and touches no global state."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(
        figsize=(max(3.4 * columns, 7.0), height * rows + 0.9), layout="constrained"
    )
    if title:
        figure.suptitle(plain(title), fontsize=11)
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for panel in axes:
        panel.grid(color="0.9", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return figure, axes


def label(panel: Axes, title: str, x: str, y: str) -> None:
    panel.set_title(plain(title), fontsize=9.5)
    panel.set_xlabel(x, fontsize=8.5)
    panel.set_ylabel(y, fontsize=8.5)


def add_legend(figure: Figure, columns: int = 6, size: float = 9) -> None:
    """One legend below the figure, for the lines of all panels."""
    entries = {
        name: handle
        for panel in figure.axes
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legends.clear()
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=min(len(entries), columns, int(figure.get_figwidth() / 1.6)),
        frameon=False,
        fontsize=size,
        handlelength=3.5,
    )


def plot_format(target: FilePath) -> str:
    suffix = Path(target).suffix.lower().lstrip(".") or "png"
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        with located(target):
            raise unknown("picture format", suffix, ("png", "svg", "pdf"))
    return suffix


def save_figure(figure: Figure, target: FilePath) -> None:
    with writing(target) as stream:
        _render(figure, stream, plot_format(target))


def _render(figure: Figure, stream: BinaryIO, kind: str) -> None:
    with mpl.rc_context(cast(Any, {"agg.path.chunksize": 20_000})):
        figure.savefig(stream, format=kind, dpi=110)


def compact_png(figure: Figure) -> bytes:
    """A PNG with a palette, at a third of the usual size."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(100)
    pixels, size = cast(Any, FigureCanvasAgg(figure)).print_to_buffer()
    image = Image.frombuffer("RGBA", size, pixels).convert("RGB")
    stream = io.BytesIO()
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(stream, "png", optimize=True)
    return stream.getvalue()
