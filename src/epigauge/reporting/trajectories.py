"""Figures of a `states` table: bands over time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epigauge.reporting.style import COLOURS, INK, MOST_PANELS, panels, shared_legend, styled, time_axis


@styled
def over_the_data(states: pd.DataFrame, unit: str) -> Figure:
    is_start = states.t == states.groupby("series").t.transform("min")
    is_empty = is_start & states.observed.isna() & (states.q975 == 0)  # a count over no time at all
    return _bands_of(states[(states.kind == "predicted") & ~is_empty], unit, across=2, height=3.0)


@styled
def hidden_states(states: pd.DataFrame, unit: str) -> Figure:
    return _bands_of(states[states.kind.isin(["compartment", "definition"])], unit, across=3, height=2.3)


def draw_bands(axes: Axes, rows: pd.DataFrame, colour: str = COLOURS[0], prefix: str = "") -> None:
    if (rows.q975 > rows.q025).any():
        axes.fill_between(
            rows.time, rows.q025, rows.q975, color=colour, alpha=0.18, linewidth=0, label=f"{prefix}95% band"
        )
        axes.fill_between(
            rows.time, rows.q25, rows.q75, color=colour, alpha=0.35, linewidth=0, label=f"{prefix}50% band"
        )
    axes.plot(rows.time, rows.q50, color=colour, label=f"{prefix}median")


def draw_data(axes: Axes, rows: pd.DataFrame) -> None:
    if rows.observed.notna().any():
        axes.plot(rows.time, rows.observed, "o", color=INK, markersize=4 if len(rows) < 60 else 2, label="data")


def _bands_of(states: pd.DataFrame, unit: str, across: int, height: float) -> Figure:
    groups = list(states.groupby(["series", "variable"], sort=False))[:MOST_PANELS]
    figure, every_axes = panels(len(groups), across, height)
    for axes, ((series, variable), rows) in zip(every_axes, groups, strict=True):
        draw_bands(axes, rows)
        draw_data(axes, rows)
        axes.set(ylabel=variable, title=series if states.series.nunique() > 1 else "")
        time_axis(axes, rows.time, unit)
    shared_legend(figure)
    return figure
