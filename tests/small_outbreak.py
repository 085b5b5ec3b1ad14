"""An outbreak among thirty people whose likelihood, maximum and profiles are known exactly."""

import functools

import exact
import numpy as np
import pandas as pd
from scipy import optimize

CASES = [3, 5, 4, 2, 2, 0, 1, 0, 0, 0]
DATA = pd.DataFrame({"time": range(1, len(CASES) + 1), "cases": CASES})
PARAMETERS = {"beta": {"prior": "uniform(0, 5)"}, "gamma": {"prior": "uniform(0, 3)"}}
MODEL = exact.model("binomial(infection, 0.9)", parameters=PARAMETERS)


def loglik(beta, gamma):
    return np.log(exact.forward(beta, gamma, CASES, 0.9)[0])


@functools.cache
def maximum():
    found = optimize.minimize(lambda x: -loglik(*np.exp(x)), [0.3, -0.5], tol=1e-3)
    return np.exp(found.x), -found.fun


def shortfall(fit):
    return maximum()[1] - loglik(*fit.summary.estimate[:2])


def profile_fall(name, value):
    """How far the exact profile lies below the maximum, with this parameter held at this value."""
    top = 3 if name == "beta" else 5
    cost = (lambda x: -loglik(value, x)) if name == "beta" else (lambda x: -loglik(x, value))
    return maximum()[1] + optimize.minimize_scalar(cost, bounds=(1e-3, top), options={"xatol": 5e-3}).fun
