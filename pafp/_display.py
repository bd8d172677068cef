"""What results inherit to show themselves."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Set by the top package. It loads a module that has `as_html(result)` and `plot(result)`.
presenter: Callable[[], Any] = object


class Tabulated:
    """Shows in a notebook as the tables that the command line prints."""

    def _repr_html_(self) -> str | None:
        html: str | None = presenter().as_html(self)
        return html


class Plotted(Tabulated):
    """Has a plot as well."""

    def plot(self) -> "Figure":
        """Return a Matplotlib figure, which shows in a notebook and has ``savefig``."""
        return figure_of(self)


def figure_of(result: object, *context: Any) -> "Figure":
    figure: Figure = presenter().plot(result, *context)
    return figure
