"""W1 in pypomp, on one core, with its own fast (approximate, single-precision) binomial.

Reads the observed values, then for each number of particles runs one filter and prints its log-likelihood.
"""

import os
import sys

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import jax
import jax.numpy as jnp
import pandas as pd
import pypomp
from pypomp.random import fast_binomial


def rinit(theta_, key, covars, t0):
    return {"S": 9000.0, "I": 1000.0}


@pypomp.vectorized
def rproc(X_, theta_, key, covars, t, dt):
    first, second = jax.random.split(key)
    infections = fast_binomial(first, X_["S"], -jnp.expm1(-theta_["beta"] * X_["I"] / 1e4))
    recoveries = fast_binomial(second, X_["I"], -jnp.expm1(-theta_["alpha"]))
    return {"S": X_["S"] - infections, "I": X_["I"] + infections - recoveries}


def dmeas(Y_, X_, theta_, covars, t):
    return jax.scipy.stats.norm.logpdf(Y_["y"], X_["I"], 100.0)


observed = list(map(float, input().split()))
model = pypomp.Pomp(
    ys=pd.DataFrame({"y": observed}, index=pd.Index(range(1, len(observed) + 1), dtype=float)),
    theta=pypomp.PompParameters({"beta": 0.13, "alpha": 0.11}),
    statenames=["S", "I"],
    t0=0.0,
    nstep=1,
    rinit=rinit,
    rproc=rproc,
    dmeas=dmeas,
)
for seed, line in enumerate(sys.stdin):
    model.pfilter(J=int(line), key=jax.random.key(seed))
    print(model.results_history[-1].logLiks.values.item(), flush=True)
