"""Figures of a fit's draws."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from epigauge.reporting.style import COLOURS, INK, MOST_PANELS, panels, shared_legend, styled
from epigauge.results.fit import Fit

_MOST_POINTS = 2000
_MOST_PAIRS = 6


@styled
def marginals(fits: Mapping[str, Fit], names: list[str]) -> Figure:
    """Each quantity's distribution under each fit. A lone fit needs no label."""
    figure, every_axes = panels(len(names[:MOST_PANELS]))
    for axes, name in zip(every_axes, names, strict=False):
        having = {label: fit for label, fit in fits.items() if name in fit.draws}
        for index, (label, fit) in enumerate(fits.items()):
            if label not in having or not np.isfinite(fit.draws[name]).any():
                continue
            if len(fit.draws) == 1:
                _point_estimate(axes, fit, name, COLOURS[index % len(COLOURS)], f" {label}")
                continue
            is_finite = np.isfinite(fit.draws[name])
            values, weights = fit.draws[name][is_finite], fit.weights[is_finite]
            low, high = np.quantile(values, [0.001, 0.999], weights=weights, method="inverted_cdf")
            bins = int(np.clip(np.sqrt(len(values)) / 2, 10, 40))
            density, edges = np.histogram(values, bins, (low, high), weights=weights, density=True)
            colour = COLOURS[index % len(COLOURS)]
            axes.stairs(density, edges, fill=True, alpha=0.25, color=colour)
            axes.stairs(density, edges, color=colour, label=f" {label}" if len(fits) > 1 else None)
        for truth in {fit.truth[name] for fit in having.values() if name in fit.truth}:
            axes.axvline(truth, color=INK, linestyle="--", label="truth")
        axes.set(xlabel=name, ylabel="density", yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(5))
    shared_legend(figure)
    return figure


def _point_estimate(axes: Axes, fit: Fit, name: str, colour: str, label: str) -> None:
    """With a standard error, as the normal curve that it stands for."""
    estimate, sd = fit.summary.set_index("parameter").loc[name, ["estimate", "sd"]]
    if sd > 0:
        z = np.linspace(-3.3, 3.3, 100)
        axes.plot(estimate + sd * z, np.exp(-z * z / 2) / (sd * np.sqrt(2 * np.pi)), color=colour, label=label)
    else:
        axes.axvline(estimate, color=colour, label=label)


@styled
def traces(fit: Fit) -> Figure:
    names = [*fit.parameters[: MOST_PANELS - 1], "log_likelihood"]
    figure, every_axes = panels(len(names), across=2, height=1.7)
    for axes, name in zip(every_axes, names, strict=True):
        for chain, draws in fit.draws.groupby("chain"):
            shown = draws.iloc[:: max(1, len(draws) // _MOST_POINTS)]
            label = f"chain {chain}" if chain <= len(COLOURS) else None
            axes.plot(shown["draw"], shown[name], linewidth=0.4, alpha=0.65, rasterized=True, label=label)
        axes.set(xlabel="draw", ylabel=name)
        axes.margins(x=0)
        axes.yaxis.set_major_locator(MaxNLocator(4))  # ticks that change with the layout can push a label out
    shared_legend(figure)
    for line in figure.legends[0].get_lines():
        line.set(linewidth=2, alpha=1)
    return figure


def correlations(fit: Fit) -> list[tuple[str, str, float]]:
    """Each pair of parameters with its rank correlation, strongest first."""
    matrix = fit.sample(min(len(fit.draws), _MOST_POINTS))[fit.parameters].corr(method="spearman").fillna(0)
    found = [(a, b, float(matrix.loc[a, b])) for a, b in combinations(fit.parameters, 2)]
    return sorted(found, key=lambda pair: -abs(pair[2]))


@styled
def pairs(fit: Fit) -> Figure:
    strongest, shown = correlations(fit)[:_MOST_PAIRS], fit.sample(min(len(fit.draws), _MOST_POINTS))
    figure, every_axes = panels(len(strongest), height=2.7)
    for axes, (a, b, correlation) in zip(every_axes, strongest, strict=True):
        axes.plot(shown[a], shown[b], ".", markersize=3, alpha=0.3, markeredgewidth=0, rasterized=True)
        if a in fit.truth and b in fit.truth:
            axes.plot(fit.truth[a], fit.truth[b], "+", color=INK, markersize=12, markeredgewidth=2, label="truth")
        axes.set(xlabel=a, ylabel=b, title=f"correlation {correlation:.2f}")
        axes.xaxis.set_major_locator(MaxNLocator(5))
    shared_legend(figure)
    return figure


@styled
def intervals(fits: Mapping[str, Fit], names: list[str], axis_label: str) -> Figure:
    """Each quantity's estimate and 95% interval, across the variants of a fit."""
    figure, every_axes = panels(len(names[:MOST_PANELS]), height=2.6)
    labels = list(fits)
    ticks = range(0, len(labels), -(-len(labels) // 8))
    for axes, name in zip(every_axes, names, strict=False):
        for position, fit in enumerate(fits.values()):
            for row in fit.summary[fit.summary.parameter == name].itertuples():
                colour, marker = (COLOURS[0], "o") if fit.converged else (COLOURS[1], "x")
                label = "estimate and 95% interval" if fit.converged else "not converged"
                axes.vlines(position, row.q025, row.q975, color=colour)
                axes.plot(position, row.estimate, marker, markersize=4, label=label, color=colour)
            if name in fit.truth:
                axes.hlines(fit.truth[name], position - 0.5, position + 0.5, INK, "dashed", linewidth=1, label="truth")
        is_long = max(map(len, labels)) > 5
        axes.set_xticks(ticks, [labels[i] for i in ticks], rotation=35 * is_long, ha="right" if is_long else "center")
        axes.set(xlabel=axis_label, ylabel=name)
    shared_legend(figure)
    return figure
