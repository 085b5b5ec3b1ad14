# Symptomatic and asymptomatic infections (Chaudhuri 2020). Only the symptomatic are seen to fall ill and recover.
# The state is that of day 220 of the slides' epidemic, which began with one asymptomatic case among a million.
name: siar
hazard: linear
time: {step: 1, start: 0, unit: day}
compartments:
  S: N - I0 - A0 - R_start
  I: I0
  A: A0
  R: R_start
parameters:
  N: 1000001
  I0: 23359.37
  A0: 10011.16
  R_start: 57463.84
  lambda: {value: 0.2, prior: "uniform(0, 1)"}   # transmission from an asymptomatic case
  alpha: {value: 0.4, prior: "uniform(0, 1)"}    # how infectious a symptomatic case is, beside that
  mu: {value: 0.7, prior: "uniform(0, 1)"}       # the share of infections that show symptoms
  gamma: {value: 0.07, prior: "uniform(0, 1)"}
define:
  force: lambda * (alpha * I + A) / N
  kappa: lambda * (alpha * mu + 1 - mu) / mu
flows:
  onset: {from: S, to: I, rate: mu * force}
  silent_onset: {from: S, to: A, rate: (1 - mu) * force}
  recovery: {from: I, to: R, rate: gamma}
  silent_recovery: {from: A, to: R, rate: gamma}
observe:
  cases: onset
  recoveries: recovery
