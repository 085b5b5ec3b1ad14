"""The baseline: what a modeller writes in plain Numba, a loop over np.random.binomial, tidied for speed."""

import math

import numba
import numpy as np


@numba.njit
def seed(value):
    np.random.seed(value)


@numba.njit(fastmath=True)
def _resampled(log_weights, states, spare):
    """Systematic resampling into `spare`. Returns the log of the mean weight."""
    size, top, total = len(log_weights), log_weights.max(), 0.0
    for i in range(size):
        total += math.exp(log_weights[i] - top)
        log_weights[i] = total
    parent, offset = 0, np.random.random()
    for i in range(size):
        while parent < size - 1 and log_weights[parent] < (i + offset) * total / size:
            parent += 1
        for j in range(states.shape[1]):
            spare[i, j] = states[parent, j]
    return top + math.log(total / size)


@numba.njit(fastmath=True)
def sir(size, data, beta, alpha, people, sd):
    states, spare, log_weights = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64), np.empty(size)
    states[:, 0], states[:, 1] = round(0.9 * people), round(0.1 * people)
    recovers, total = -math.expm1(-alpha), -len(data) * math.log(sd * math.sqrt(2 * math.pi))
    for y in data:
        for i in range(size):
            infections = np.random.binomial(states[i, 0], -math.expm1(-beta * states[i, 1] / people))
            states[i, 1] += infections - np.random.binomial(states[i, 1], recovers)
            states[i, 0] -= infections
            log_weights[i] = -0.5 * ((states[i, 1] - y) / sd) ** 2
        total += _resampled(log_weights, states, spare)
        states, spare = spare, states
    return total


@numba.njit
def school(size, data, beta, gamma, phi_inv):
    states, spare, log_weights = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64), np.empty(size)
    states[:, 0], states[:, 1] = 762, 1
    recovers, k, total = -math.expm1(-0.1 * gamma), 1 / phi_inv, 0.0
    for y in data:
        for i in range(size):
            s, ill = states[i, 0], states[i, 1]
            for _ in range(10):
                infections = np.random.binomial(s, -math.expm1(-0.1 * beta * ill / 763))
                s, ill = s - infections, ill + infections - np.random.binomial(ill, recovers)
            states[i, 0], states[i, 1] = s, ill
            log_weights[i] = y * math.log(ill / (ill + k)) + k * math.log(k / (ill + k)) if ill else -1e300
        total += _resampled(log_weights, states, spare) + math.lgamma(y + k) - math.lgamma(k) - math.lgamma(y + 1)
        states, spare = spare, states
    return total


@numba.njit(fastmath=True)
def _dispersed(n, p, nu):
    if nu > 0 and n > 1 and p > 0:
        rho = nu / (n - 1)
        p = np.random.beta(p * (1 / rho - 1), (1 - p) * (1 / rho - 1)) if rho < 1 else 1.0 * (np.random.random() < p)
    return np.random.binomial(n, p)


@numba.njit(fastmath=True)
def seiar(size, data, nu):
    states, spare, log_weights = np.zeros((size, 4), np.int64), np.empty((size, 4), np.int64), np.empty(size)
    states[:, 0], states[:, 2] = 9000, 1000
    recovers, half = -math.expm1(-0.11), -0.5 * math.expm1(-0.33)
    total = -len(data) * math.log(100 * math.sqrt(2 * math.pi))
    for y in data:
        for i in range(size):
            s, e, ill, silent = states[i, 0], states[i, 1], states[i, 2], states[i, 3]
            infections = _dispersed(s, -math.expm1(-0.13e-4 * (ill + silent)), nu)
            onsets = _dispersed(e, half, nu)
            silent_onsets = _dispersed(e - onsets, half / (1 - half), nu)
            states[i, 0] = s - infections
            states[i, 1] = e + infections - onsets - silent_onsets
            states[i, 2] = ill + onsets - _dispersed(ill, recovers, nu)
            states[i, 3] = silent + silent_onsets - _dispersed(silent, recovers, nu)
            log_weights[i] = -0.5 * ((states[i, 2] - y) / 100) ** 2
        total += _resampled(log_weights, states, spare)
        states, spare = spare, states
    return total
