# Measles in Consett, 1948, as in King and Ionides' course on simulation-based inference. The values are a poor guess.
name: consett
time: {step: 1/7, start: 0, unit: week}
compartments:
  S: round(eta * N)
  I: 1
  R: N - round(eta * N) - 1
parameters:
  N: 38000
  mu: 2
  k: 10
  beta: {value: 15, prior: "uniform(1, 80)"}
  rho: {value: 0.5, prior: "uniform(0, 1)"}
  eta: {value: 0.06, prior: "uniform(0, 0.99)"}
flows:
  infection: {from: S, to: I, rate: beta * I / N}
  recovery: {from: I, to: R, rate: mu}
observe:
  cases: negbin(mean=rho * recovery, size=k)
