"""Runs one job for a rule: python -m epigauge.study SPEC THREADS [ACTION [INDEX]]."""

import importlib
import json
import sys

from epigauge.common.console import start_quickly, user_facing

_ACTIONS = {
    "data": ("read", "simulate"),
    "checking": ("run_checks", "check_fit"),
    "fitting": ("compile_engine", "prepare", "run_part", "finish"),
    "forecasting": ("forecast",),
    "drawing": (
        "draw_checks",
        "draw_fit",
        "draw_variants",
        "draw_comparison",
        "draw_replicates",
        "draw_forecasts",
        "write_report",
    ),
}


def run_job(spec: str, threads: str, *more: str) -> None:
    order = json.loads(spec) | dict(zip(("action", "index"), more, strict=False))
    module = next(module for module, actions in _ACTIONS.items() if order["action"] in actions)
    getattr(importlib.import_module(f"epigauge.study.actions.{module}"), order["action"])(order, int(threads))


if __name__ == "__main__":
    start_quickly()
    with user_facing():
        run_job(*sys.argv[1:])
