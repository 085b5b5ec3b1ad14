"""Runs one job for a rule: python -m epigauge.study THREADS [ACTION [INDEX]] < SPEC.

An action is "module.function", below `epigauge.study.actions`. A large study's spec is too long for an argument.
"""

import importlib
import json
import sys

from epigauge.common.console import start_quickly, user_facing


def run_job(spec: str, threads: str, *more: str) -> None:
    order = json.loads(spec) | dict(zip(("action", "index"), more, strict=False))
    module, function = order["action"].split(".")
    getattr(importlib.import_module(f"epigauge.study.actions.{module}"), function)(order, int(threads))


if __name__ == "__main__":
    start_quickly()
    with user_facing():
        run_job(sys.stdin.read(), *sys.argv[1:])
