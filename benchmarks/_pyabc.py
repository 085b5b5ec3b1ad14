"""The bundled SIR in pyABC, on one core. Reads the observed values, and prints the simulations in a CPU second."""

import math
import sys
import tempfile
import time

import numpy as np
import pyabc

observed = np.array(sys.stdin.read().split(), float)
random = np.random.default_rng(1)


def sir(parameters):
    susceptible, infectious, path = 9000, 1000, np.empty(len(observed))
    contagion, recovery = parameters["beta"] / 10_000, -math.expm1(-parameters["alpha"])
    for day in range(len(path)):
        infections = random.binomial(susceptible, -math.expm1(-contagion * infectious))
        infectious += infections - random.binomial(infectious, recovery)
        susceptible -= infections
        path[day] = infectious
    return {"y": random.normal(path, 100)}


prior = pyabc.Distribution(beta=pyabc.RV("uniform", 0, 1), alpha=pyabc.RV("uniform", 0, 1))
smc = pyabc.ABCSMC(sir, prior, pyabc.PNormDistance(p=2), 500, sampler=pyabc.sampler.SingleCoreSampler())
with tempfile.TemporaryDirectory() as folder:
    smc.new(f"sqlite:///{folder}/history.db", {"y": observed})
    began = time.process_time()
    history = smc.run(max_nr_populations=4)
    print(pyabc.__version__, history.total_nr_simulations / (time.process_time() - began))
