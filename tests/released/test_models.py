"""Model files as they were first released still mean what they did."""

import math
from pathlib import Path

import pytest

import epigauge

MODELS = Path(__file__).parent / "models"


def test_flows_give_their_solution_in_closed_form():
    last = epigauge.simulate(MODELS / "flows.yaml", "2020-03-22", dynamics="ode", seed=1).iloc[-1]
    assert str(last.time.date()) == "2020-03-22"
    expected = {
        "A": 900 * math.exp(-0.5 * 3),
        "B": 100 * math.exp(-0.25 * 3),
        "C": 30 * 2,
        "plain": 900 * (math.exp(-0.5 * 2) - math.exp(-0.5 * 3)),
        "recent": 15,
        "twice": 2,
    }
    assert last[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6)


def test_a_linear_hazard_gives_the_mean_of_the_euler_map():
    runs = epigauge.simulate(MODELS / "flows.yaml", 3, every=3, runs=4000, seed=1).iloc[1::2]
    assert abs(runs.A.mean() - 900 * (1 - 0.5 / 20) ** 60) < 4 * runs.A.sem()


def test_priors_and_grids_keep_their_meaning():
    parameters = epigauge.load_model(MODELS / "flows.yaml").parameters
    assert parameters["on"].grid == (0.05, 0.1, 0.2, 0.3)
    at_one_half = {
        "λ": 1 / 0.8,
        "p1": 2 / math.log(100),
        "p2": math.exp(-1 / 32) / math.sqrt(8 * math.pi),
        "p3": math.exp(-1 / 8) * math.sqrt(2 / math.pi),
        "p4": math.exp(-(math.log(2) ** 2) / 2) * math.sqrt(2 / math.pi),
        "p5": 8 * math.exp(-2),
        "p6": 2 * math.exp(-1),
        "p7": 1.5,
    }
    assert {name: math.exp(parameters[name].prior.log_density(0.5)) for name in at_one_half} == pytest.approx(
        at_one_half
    )


def test_equations_and_functions_keep_their_meaning():
    last = epigauge.simulate(MODELS / "equations.yaml", 3).iloc[-1]
    expected = {"x": -1, "v": 0, "smooth": 3 + 3 + 1, "kinked": 2 + 2 + 10 + 2 + 1, "compared": 1 + 2 + 16}
    assert last[list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)


def test_a_model_without_numbers_keeps_its_verdicts():
    found = epigauge.identify(MODELS / "structural.yaml", seed=1)
    assert found.parameters == {"a": "none", "b": "none", "c": "global"}
    assert found.functions == ("a*b",)
