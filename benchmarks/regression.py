"""The regression estimators on SIRC over 200 seeds: their errors beside the bounds, their coverage and their speed."""

import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import epigauge
from benchmarks.timing import verdict
from benchmarks.workloads import CONFIG
from epigauge.results.replicates import replicate_columns, score_table

SEEDS = 200
NAMES = ("nu", "mu", "beta", "epsilon", "gamma", "q", "Gamma")
NOISES = {
    "measurement": {"measurement": 3},
    "additive": {"states": 3},
    "multiplicative": {"flows": 0.5, "shared": [["to_carrier", "recovery"]]},
}
ESTIMATORS = {
    "OLS": {"method": "ols"},
    "RLS": {"method": "rls"},
    "IV-lag": {"method": "iv", "instruments": "lag"},
    "IV-sim": {"method": "iv"},
    "GLS": {"method": "gls"},
    "trajectory": {"method": "trajectory"},
    "Bayes on C": {"method": "grid-bayes", "compartments": "C"},
    "Bayes": {"method": "grid-bayes"},
}
# An independent prototype's median errors, in %, for the last so many of NAMES. The bound is 1.5 times each, plus 0.1.
REFERENCE = {
    "measurement": {
        "OLS": (6.3, 6.2, 2.1, 15.6, 4.1, 1.3, 6.3),
        "RLS": (19.4, 19.2, 5.7, 50.9, 18.1, 4.2, 23.4),
        "IV-lag": (1.0, 0.9, 0.6, 2.5, 0.6, 0.4, 0.7),
        "IV-sim": (0.4, 0.4, 0.4, 1.2, 0.3, 0.3, 0.5),
        "trajectory": (0.2, 0.2, 0.3, 0.7, 0.1, 0.3, 0.4),
        "Bayes on C": (1.3, 2.2),
    },
    "additive": {
        "OLS": (3.2, 3.3, 1.6, 7.7, 2.6, 3.2, 5.6),
        "RLS": (5.0, 5.0, 1.9, 11.1, 3.8, 4.4, 8.0),
        "IV-lag": (3.3, 3.4, 1.5, 7.3, 2.5, 3.1, 5.9),
        "IV-sim": (3.2, 3.6, 1.6, 7.6, 2.5, 3.6, 6.1),
        "Bayes on C": (4.2, 6.5),
        "Bayes": (4.2, 6.5),
    },
    "multiplicative": {
        "OLS": (9.8, 10.0, 12.9, 29.6, 8.2, 4.5, 10.7),
        "RLS": (11.4, 11.8, 12.3, 28.5, 11.4, 7.0, 14.2),
        "IV-lag": (10.1, 9.5, 12.6, 30.5, 8.3, 5.1, 10.9),
        "IV-sim": (10.4, 9.6, 11.3, 29.0, 8.5, 5.8, 11.8),
        "GLS": (4.4, 5.2, 6.6, 17.6, 4.3, 0.6, 4.4),
        "Bayes on C": (4.9, 9.2),
        "Bayes": (4.9, 9.2),
    },
}
MUST_COVER = {("additive", "OLS"), ("multiplicative", "GLS"), ("measurement", "trajectory")}


def values_of(model: epigauge.Model) -> dict[str, float]:
    return {name: model.parameters[name].value for name in NAMES}


def replicates(model: epigauge.Model, noise: Mapping[str, Any], **more: Any) -> list[pd.DataFrame]:
    every = epigauge.simulate(model, 200, runs=SEEDS, noise=noise, seed=1, threads=1, **more)
    return [frame[["time", *model.compartments]] for _, frame in every.groupby("run")]


def accuracy(model: epigauge.Model, data: list[pd.DataFrame], truth: Mapping[str, float], **how: Any) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=epigauge.EpigaugeWarning):
        rows = [pd.DataFrame(replicate_columns(epigauge.fit(model, each, seed=1, **how), 0.0)) for each in data]
    return score_table(pd.concat(rows), truth, len(data)).set_index("parameter")


def errors_and_coverage(model: epigauge.Model) -> None:
    print(f"Median error in % of {', '.join(NAMES)}; the largest share of its bound; the least coverage")
    for noise, references in REFERENCE.items():
        data = replicates(model, NOISES[noise])
        for label, reference in references.items():
            found = accuracy(model, data, values_of(model), **ESTIMATORS[label]).loc[list(NAMES[-len(reference) :])]
            errors, coverage = 100 * found.median_error, found.coverage.min()
            share = (errors / (1.5 * np.array(reference) + 0.1)).max()
            must_cover = (noise, label) in MUST_COVER or label.startswith("Bayes")
            cells = "".join(f"{error:6.1f}" for error in errors).rjust(6 * len(NAMES))
            target = f" (85%: {verdict(coverage >= 0.85)})" if must_cover else ""
            print(f"{noise:15}{label:11}{cells}  {share:.2f} {verdict(share < 1)}  {coverage:.1%}{target}", flush=True)


def bias(model: epigauge.Model) -> None:
    data = replicates(model, {"measurement": 10})
    ols, iv = (accuracy(model, data, values_of(model), method=name).median_bias["mu"] for name in ("ols", "iv"))
    print(f"Bias in mu at a measurement sd of 10: OLS {ols:.1%} (over 40%: {verdict(ols > 0.4)})", end=", ")
    print(f"IV-sim {iv:.2%} (under 1%: {verdict(abs(iv) < 0.01)})")


def tracking(model: epigauge.Model) -> None:
    truth = {"beta": 0.0001}
    data = replicates(model, NOISES["additive"], set=truth, inputs=CONFIG / "data" / "halved_contact.csv")
    alone = epigauge.load_model(model, set={name: v for name, v in values_of(model).items() if name != "beta"})
    forgetful, steadfast, crowded = (
        accuracy(which, data, truth, method="rls", forgetting=factor).median_error["beta"]
        for which, factor in ((alone, 0.95), (alone, 1), (model, 0.95))
    )
    print(
        f"Error in a halved beta: {forgetful:.1%} with forgetting 0.95 (at most 4%: {verdict(forgetful <= 0.04)}), "
        f"{steadfast:.0%} with none (at least 50%: {verdict(steadfast >= 0.5)}), {crowded:.0%} with all seven free"
    )


def speed(model: epigauge.Model) -> None:
    data = replicates(model, NOISES["multiplicative"])[:20]

    def milliseconds(work: Any) -> float:
        work(data[0])
        start = time.process_time()
        for each in data:
            work(each)
        return 1000 * (time.process_time() - start) / len(data)

    with warnings.catch_warnings(action="ignore", category=epigauge.EpigaugeWarning):
        baseline = milliseconds(lambda _: epigauge.simulate(model, 200, threads=1))
        print(f"CPU time for one fit of 201 rows, beside {baseline:.1f} ms for one call of simulate:")
        for label, how in ESTIMATORS.items():
            taken = milliseconds(lambda each, how=how: epigauge.fit(model, each, **how))
            print(f"  {label:11}{taken:5.0f} ms, {taken / baseline:.1f} times")


def run() -> None:
    model = epigauge.load_model("sirc")
    for part in (errors_and_coverage, bias, tracking, speed):
        part(model)
