# The bundled seiar, with infections drawn as Hjulstad 2021 draws them: Poisson, or negative binomial if nu is above 0.
name: thesis_seiar
time: {step: 1, unit: day}
compartments:
  S: N - I0
  E: 0
  I: I0
  A: 0
  R: 0
parameters:
  N: 10000
  I0: 1000
  beta: {value: 0.13, prior: "uniform(0, 1)"}
  alpha: {value: 0.11, prior: "uniform(0, 1)"}
  gamma: {value: 0.33, prior: "uniform(0, 1)"}
  mu: {value: 0.11, prior: "uniform(0, 1)"}
  p: {value: 0.5, prior: "uniform(0, 1)"}
  nu: 0                     # overdispersion: each draw's variance is multiplied by 1 + nu
  sigma: 100
define:
  R0: beta * (p / alpha + (1 - p) / mu)
flows:
  infection: {from: S, to: E, rate: beta * (I + A) / N, draw: poisson, dispersion: nu}
  onset: {from: E, to: I, rate: p * gamma, dispersion: nu}
  silent_onset: {from: E, to: A, rate: (1 - p) * gamma, dispersion: nu}
  recovery: {from: I, to: R, rate: alpha, dispersion: nu}
  silent_recovery: {from: A, to: R, rate: mu, dispersion: nu}
observe:
  y: normal(I, sigma)
