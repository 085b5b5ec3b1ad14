# Susceptible, infectious, recovered, with the values of Hjulstad 2021 (NTNU thesis).
name: sir
dynamics: binomial
time: {step: 1, unit: day}
compartments:
  S: N - I0
  I: I0
  R: 0
parameters:
  N: 10000
  I0: 1000
  beta: {value: 0.13, prior: "uniform(0, 1)"}
  alpha: {value: 0.11, prior: "uniform(0, 1)"}
  nu: 0                     # overdispersion: each draw's variance is multiplied by 1 + nu
  sigma: 100
inputs:
  contact: 1
define:
  R0: beta / alpha
flows:
  infection: {from: S, to: I, rate: beta * contact * I / N, dispersion: nu}
  recovery: {from: I, to: R, rate: alpha, dispersion: nu}
observe:
  y: normal(I, sigma)
