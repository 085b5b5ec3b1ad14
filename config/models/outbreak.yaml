# A small outbreak of which half the cases are reported. Particle MCMC, ABC and SAEM can all fit it.
name: outbreak
time: {step: 1, unit: day}
compartments: {S: N - 10, I: 10, R: 0}
parameters:
  N: 1000
  rho: 0.5
  beta: {value: 0.5, prior: "uniform(0, 2)"}
  gamma: {value: 0.25, prior: "uniform(0, 1)"}
define:
  R0: beta / gamma
flows:
  infection: {from: S, to: I, rate: beta * I / N}
  recovery: {from: I, to: R, rate: gamma}
observe:
  cases: poisson(rho * infection)
  recoveries: poisson(rho * recovery)
