"""What the report says and draws for a fit by maximum likelihood."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from epigauge.reporting.chapter import Finding, Picture, Table
from epigauge.reporting.findings import joined
from epigauge.reporting.style import COLOURS, INK, MOST_PANELS, panels, picture, shared_legend, styled
from epigauge.results.fit import Fit
from epigauge.results.text import rounded

_MOST_ROWS = 40
_OUTCOME_COLOURS = {"ended lower": COLOURS[1], "not taken further": COLOURS[5]}


def search_findings(fit: Fit) -> Iterator[Finding]:
    figures = fit.statistics
    if "starts_agreeing" in figures:
        error = f" ± {figures['loglik_se']:.2f}" if figures["loglik_se"] else ""
        reached = f" {figures['starts_agreeing']} of the {figures['starts']} starts reached it."
        yield Finding(
            f"The greatest log-likelihood is {figures['loglik']:.2f}{error}."
            + reached * (figures["starts"] > 1 and figures["starts_agreeing"] > 0)
            + " The priors gave only ranges and starting points."
        )
    if "accuracy" in fit.tables and len(table := fit.tables["accuracy"].query("kind == 'compartment'").dropna()):
        worst = table.groupby("variable", sort=False).rmsfe.max()
        errors = joined([f"{error:.1%} for {name}" for name, error in worst.items()])
        text = f"The fitted mean trajectory differs from the true states by {errors} (RMSfE)."
        yield Finding(text, is_headline=True)


def search_tables(fit: Fit) -> Iterator[Table]:
    if "starts" in fit.tables and fit.tables["starts"].start.nunique() > 1:
        rows = []
        for number, own in list(fit.tables["starts"].groupby("start"))[:_MOST_ROWS]:
            first, last = (own[own.stage == own.stage.iloc[end]].set_index("quantity") for end in (0, -1))
            has_end = own.outcome.iloc[0] != "broke down"
            moves = [f"{first.value[n]:.3g}" + f" → {last.value[n]:.4g}" * has_end for n in first.index]
            height = rounded(last.log_likelihood.iloc[0], 0.1)
            rows.append([str(number), own.outcome.iloc[0], height, *moves])
        yield Table("Where each search began and ended", ["start", "outcome", "log-likelihood", *first.index], rows)
    if "accuracy" in fit.tables and len(table := fit.tables["accuracy"]):
        label = table.variable if table.series.nunique() == 1 else table.series + ": " + table.variable
        cells = [[_percent(value) for value in table[column]] for column in ("rmsfe", "ncc")]
        rows = [list(row) for row in zip(label, *cells, strict=True)]
        yield Table(
            "The fitted mean trajectory against the data's columns",
            ["", "fractional error (RMSfE)", "correlation (NCC)"],
            rows,
        )


def _percent(share: float) -> str:
    return "–" if pd.isna(share) else f"{share:.2%}"


def search_pictures(fit: Fit) -> Iterator[Picture]:
    if "trace" in fit.tables:
        caption = "Each search over its iterations. Where they end apart and yet fit equally well, there is a ridge."
        yield picture("searches", caption, _traces(fit))


@styled
def _traces(fit: Fit) -> Figure:
    outcomes = fit.tables["starts"].groupby("start").outcome.first()
    groups = list(fit.tables["trace"].groupby("quantity", sort=False))[:MOST_PANELS]
    figure, every_axes = panels(len(groups))
    for axes, (name, rows) in zip(every_axes, groups, strict=True):
        for number, own in rows.groupby("start"):
            colour = _OUTCOME_COLOURS.get(outcomes[number], COLOURS[0])
            axes.plot(own.iteration, own.value, color=colour, linewidth=0.8, alpha=0.7, label=outcomes[number])
        if name in fit.truth:
            axes.axhline(fit.truth[name], color=INK, linestyle="--", linewidth=1, label="truth")
        if rows.value.min() > 0 and rows.value.max() > 30 * rows.value.median():
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
        axes.set(xlabel="iteration", ylabel=name)
    shared_legend(figure)
    return figure
