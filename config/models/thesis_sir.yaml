# The bundled sir, with infections drawn as Hjulstad 2021 draws them: Poisson, or negative binomial if nu is above 0.
name: thesis_sir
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
define:
  R0: beta / alpha
flows:
  infection: {from: S, to: I, rate: beta * I / N, draw: poisson, dispersion: nu}
  recovery: {from: I, to: R, rate: alpha, dispersion: nu}
observe:
  y: normal(I, sigma)
