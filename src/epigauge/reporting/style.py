"""The one style of all figures."""

import functools
import io
import math
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import matplotlib.dates
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epigauge.reporting.chapter import Picture

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
INK = "#222222"
WIDTH = 9.0  # inches
MOST_PANELS = 24

_DATES = ["%Y", "%b %Y", "%d %b", "%d %b %Hh", "%H:%M", "%S"]  # by the spacing of the ticks
_SETTINGS: Any = {
    "axes.prop_cycle": f"cycler(color={[colour[1:] for colour in COLOURS]})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "svg.hashsalt": "epigauge",
    "text.parse_math": False,  # a user's $ stays a $
    "text.usetex": False,
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Draws in this style, and leaves the user's own Matplotlib settings as they were."""

    @functools.wraps(draw)
    def in_style(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with mpl.rc_context(_SETTINGS):
            return draw(*arguments, **keywords)

    return in_style


class _Shown(Figure):
    """A notebook shows it even though pyplot has never heard of it."""

    @styled
    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


def panels(count: int, across: int = 3, height: float = 2.3) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 and across == 3 else min(count, across)
    rows = math.ceil(count / columns)
    figure = _Shown(figsize=(WIDTH, rows * height + 0.4), layout="constrained")
    if count == 1 and across == 3:  # a lone small panel, in the middle
        return figure, [figure.add_subplot(figure.add_gridspec(1, 3, width_ratios=(1, 2, 1))[1])]
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def shared_legend(figure: Figure) -> None:
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside upper center",
            ncols=min(len(entries), max(1, 130 // (max(map(len, entries)) + 8))),
        )


def time_axis(axes: Axes, times: pd.Series, unit: str) -> None:
    if pd.api.types.is_datetime64_any_dtype(times):
        locator = matplotlib.dates.AutoDateLocator(minticks=2, maxticks=max(4, int(9 * axes.get_position().width + 2)))
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(
            matplotlib.dates.ConciseDateFormatter(locator, None, _DATES, zero_formats=_DATES, show_offset=False)
        )
        years = dict.fromkeys(str(time.year) for time in (times.min(), times.max()))
        axes.set_xlabel(f"date ({' to '.join(years)})")
    else:
        axes.set_xlabel(f"time ({unit}s)" if unit else "time")


@styled
def picture(name: str, caption: str, figure: Figure) -> Picture:
    text = io.StringIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # letters that the font lacks
        figure.savefig(text, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return Picture(name, caption, text.getvalue())
