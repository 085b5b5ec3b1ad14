"""The chapters for one fit, for the variants of a fit, and for different fits of the same data."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations

from epigauge.infer.methods import METHODS
from epigauge.reporting import maxima, posteriors, profiles, regressions, trajectories
from epigauge.reporting.chapter import Chapter, Finding, Picture, Table
from epigauge.reporting.findings import fit_findings, joined, sentence
from epigauge.reporting.grid_chapters import grid_chapter, grids_chapter
from epigauge.reporting.structural import fit_explanation, witness_picture
from epigauge.reporting.style import picture
from epigauge.reporting.window_chapters import windows_chapter
from epigauge.results.fit import Fit
from epigauge.results.profile import Profile
from epigauge.results.text import rounded

_DYNAMICS = {
    "binomial": "chain-binomial",
    "ode": "ODE",
    "euler": "discrete-time",
    "gillespie": "jump-process",
}
_DETERMINISTIC = ("ode", "euler")
_NOTABLE_RATIO = 1.3
_MOST_ROWS = 60


def fit_chapter(title: str, fit: Fit) -> Chapter:
    if fit.method == "profile":
        return _profile_chapter(title, Profile.of(fit))
    if fit.method == "abc-grid":
        return grid_chapter(Chapter(title, _described(fit), provenance=_provenance(fit)), fit)
    estimates = fit.estimates().assign(prior=list(fit.summary.prior))
    if not fit.summary.prior.any():
        del estimates["prior"]
    if fit.truth:
        estimates.insert(0, "truth", [rounded(fit.truth.get(name, float("nan"))) for name in estimates.index])
    structural = fit.provenance.get("identifiability", {})
    if verdicts := structural.get("parameters"):
        estimates["identifiability"] = [verdicts.get(name, "") for name in estimates.index]
    table = Table("Estimates", ["", *estimates.columns], [list(row) for row in estimates.itertuples()])
    findings, pictures = (
        [*fit_findings(fit), *maxima.search_findings(fit), *fit_explanation(structural)],
        list(_pictures(fit)),
    )
    findings += regressions.regression_findings(fit)
    tables = [table, *maxima.search_tables(fit), *regressions.regression_tables(fit)]
    if {"none", "local"} & set((verdicts or {}).values()):
        pictures += witness_picture(structural)
    return Chapter(title, _described(fit), findings, tables, pictures, _provenance(fit))


def _profile_chapter(title: str, fit: Profile) -> Chapter:
    findings = [*profiles.profile_findings(fit), *fit_explanation(fit.provenance.get("identifiability", {}))]
    pictures = list(profiles.profile_pictures(fit))
    return Chapter(title, _described(fit), findings, [profiles.profile_table(fit)], pictures, _provenance(fit))


def variants_chapter(title: str, fits: Mapping[str, Fit], varied: str) -> Chapter:
    """`varied` says what the labels of `fits` stand for."""
    first, names = next(iter(fits.values())), _quantities(fits, least=1)
    if "window" in first.provenance or all(fit.method == "abc-grid" for fit in fits.values()):
        heading = Chapter(title, _described(first), provenance=_provenance(first))
        return windows_chapter(heading, fits) if "window" in first.provenance else grids_chapter(heading, fits, varied)
    settled = [fit for fit in fits.values() if fit.converged]
    text = f"{len(settled)} of the {len(fits)} fits converged."
    if settled:
        text += f" Across {varied}, the estimates of {joined([_span(name, settled) for name in first.parameters])}."
    findings = [Finding(text, "plain" if len(settled) == len(fits) else "caution", is_headline=True)]
    warned = Counter(warning for fit in fits.values() for warning in fit.warnings)
    for warning, count in warned.most_common(5):
        whose = next(label for label, fit in fits.items() if warning in fit.warnings)
        where = f"{count} fits" if count > 1 else f"{varied} {whose}"
        findings.append(Finding(f"{sentence(warning)} ({where})", "caution"))
    drawn = picture("estimates", f"The estimates by {varied}.", posteriors.intervals(fits, names, varied))
    return Chapter(
        title, _described(first), findings, [_side_by_side(fits, names, varied)], [drawn], _provenance(first)
    )


def comparison_chapter(title: str, fits: Mapping[str, Fit]) -> Chapter:
    names = _quantities(fits, least=2)
    if not names:
        return Chapter(title, findings=[Finding("These fits estimate no quantity in common.")])
    drawn = picture("posteriors", "The same quantities under each fit.", posteriors.marginals(fits, names))
    settled = {label: fit for label, fit in fits.items() if fit.converged}
    findings = [found for pair in combinations(settled.items(), 2) for found in _contrasts(*pair)]
    return Chapter(title, "Different fits of the same data.", findings, [_side_by_side(fits, names, "fit")], [drawn])


def _described(fit: Fit) -> str:
    about, method = fit.provenance, METHODS[fit.method].title if fit.method in METHODS else fit.method
    if about["dynamics"] in _DETERMINISTIC:
        method = method.removeprefix("particle ")
    return f"The {_DYNAMICS[about['dynamics']]} model {about['model_name']}, fitted by {method}."


def _pictures(fit: Fit) -> Iterator[Picture]:
    if regressions.is_regression(fit):
        yield from regressions.regression_pictures(fit)
        return
    unit = fit.provenance["time_unit"]
    if (fit.states.kind == "predicted").any():
        caption = "The fit over the data. The bands show what the fitted model would report, noise included."
        yield picture("fit", caption, trajectories.over_the_data(fit.states, unit))
    if len(fit.draws) > 1:
        names = [name for name in fit.summary.parameter if name in fit.draws]
        yield picture(
            "posteriors",
            "What the data leave possible for each quantity.",
            posteriors.marginals({"": fit}, names),
        )
        if len(fit.parameters) > 1:
            yield picture("pairs", "Pairs of parameters, most strongly tied first.", posteriors.pairs(fit))
    if (fit.states.kind == "compartment").any():
        given = "in fresh runs with the fitted parameters" if fit.method == "abc" else "given all the data"
        yield picture("states", f"The hidden states, {given}.", trajectories.hidden_states(fit.states, unit))
    yield from maxima.search_pictures(fit)
    if "rhat" in fit.summary:
        yield picture("traces", "Chains that have converged overlap and show no trend.", posteriors.traces(fit))


def _provenance(fit: Fit) -> dict[str, str]:
    about = fit.provenance
    return {
        "seed": str(about["seed"]),
        "settings": _pairs({name: value for name, value in about["settings"].items() if value not in (None, {}, [])}),
        "run": _pairs({**fit.statistics, "seconds": fit.seconds}),
        "model hash": about["model_hash"],
        "data hash": about["data_hash"],
        "versions": _pairs(about["versions"]),
    }


def _pairs(values: Mapping[str, object]) -> str:
    def shown(value: object) -> str:
        if isinstance(value, list):
            return ", ".join(map(shown, value))
        return rounded(value) if isinstance(value, float) else str(value)

    return "; ".join(f"{name} {shown(value)}" for name, value in values.items() if value is not None)


def _quantities(fits: Mapping[str, Fit], least: int) -> list[str]:
    counts = Counter(name for fit in fits.values() for name in fit.summary.parameter)
    return [name for name, count in counts.items() if count >= least]


def _span(name: str, fits: list[Fit]) -> str:
    estimates = [value for fit in fits for value in fit.summary.estimate[fit.summary.parameter == name]]
    return f"{name} run from {min(estimates, default=float('nan')):.3g} to {max(estimates, default=float('nan')):.3g}"


def _side_by_side(fits: Mapping[str, Fit], names: list[str], heading: str) -> Table:
    rows = []
    for label, fit in list(fits.items())[:_MOST_ROWS]:
        cells = {n: row.estimate + ("" if row.sd == "–" else f" ± {row.sd}") for n, row in fit.estimates().iterrows()}
        rows.append([label, *(cells.get(name, "–") for name in names), "yes" if fit.converged else "no"])
    caption = "Estimate ± sd" + (f", for the first {_MOST_ROWS} of {len(fits)}" if len(fits) > _MOST_ROWS else "")
    return Table(caption, [heading, *names, "converged"], rows)


def _contrasts(first: tuple[str, Fit], second: tuple[str, Fit]) -> Iterator[Finding]:
    """How far two fits differ in their uncertainty and in their estimates."""
    if second[1].provenance["dynamics"] in _DETERMINISTIC:
        first, second = second, first
    (label, fit), (other_label, other) = first, second
    both = fit.summary.merge(other.summary, on="parameter", suffixes=("", "_other")).query("sd > 0 and sd_other > 0")
    if both.empty:
        return
    both = both.assign(ratio=both.sd_other / both.sd).sort_values("ratio", ascending=False)
    narrower = [
        f"{row.ratio:.1f} for {row.parameter} (sd {row.sd:.2g} against {row.sd_other:.2g})"
        for row in both[both.ratio > _NOTABLE_RATIO].itertuples()
    ]
    kind, other_kind = (_DYNAMICS[each.provenance["dynamics"]] for each in (fit, other))
    ignores_chance = fit.provenance["dynamics"] in _DETERMINISTIC and other.provenance["dynamics"] not in _DETERMINISTIC
    if narrower and ignores_chance:
        yield Finding(
            f"The {kind} fit ({label}) understates the uncertainty: beside the {other_kind} fit ({other_label}), "
            f"by a factor of {joined(narrower)}. It leaves out chance in the epidemic itself, which matters most "
            "while few are infected.",
            is_headline=True,
        )
    elif narrower:
        yield Finding(f"{label} is narrower than {other_label} by a factor of {joined(narrower)}.")
    apart = both[(both.estimate_other < both.q025) | (both.estimate_other > both.q975)]
    if len(apart):
        yield Finding(
            f"The estimate of {joined(list(apart.parameter))} under {other_label} lies outside the 95% interval "
            f"under {label}.",
            is_headline=ignores_chance,
        )
    elif not narrower:
        yield Finding(f"{label} and {other_label} agree within their 95% intervals.", is_headline=True)
