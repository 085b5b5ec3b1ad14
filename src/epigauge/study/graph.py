"""The study's rule graph: how many jobs each rule has, and whose results they read."""

from collections.abc import Iterable, Mapping
from typing import Any

from epigauge.study.job import Job
from epigauge.study.paths import Paths


def rule_graph(paths: Paths, rules: Mapping[str, Iterable[Job]], fits: Mapping[str, Job]) -> dict[str, dict[str, Any]]:
    """`rules` has the jobs of every rule but those of the fits' stages, and each such job has one output."""
    jobs = [(rule, job.inputs, job.order["out"]) for rule, each in rules.items() for job in each]
    for name, fit in fits.items():
        check = list(filter(None, [fit.order.get("check")]))
        stages = [paths.prepared(name), *(paths.part(name, index) for index in range(fit.parts))] if fit.parts else []
        jobs += [("tune", fit.inputs, file) for file in stages[:1]]
        jobs += [("chain", [*fit.inputs, stages[0]], file) for file in stages[1:]]
        jobs.append(("tables", [*fit.inputs, *check, *stages], paths.tables(name)[0]))
    makers = {output: rule for rule, _, output in jobs}
    graph: dict[str, dict[str, Any]] = {}
    for rule, inputs, _ in jobs:
        known = graph.setdefault(rule, {"jobs": 0, "after": []})
        known["jobs"] += 1
        known["after"] = sorted({*known["after"], *(makers[file] for file in inputs if file in makers)} - {rule})
    if all("engine" not in known["after"] for known in graph.values()):  # a study of checks alone runs no model
        del graph["engine"]
    return graph
