# Every key of a model with flows, as first released. Never edit this file: later releases must read it as it is.
name: flows
dynamics: binomial
hazard: linear
time: {step: 1/20, start: 2020-03-01, unit: week, window: row}
compartments:
  A: N - B
  B: 100
  C: 0
parameters:
  N: 1e3
  λ: {value: 0.5, prior: "uniform(0, N / 1000)", min: 0.1, max: 0.9}
  on: {value: 0.25, grid: [0.05, {from: 0.1, to: 0.3, step: 0.1}]}
  p1: {value: 1, prior: "loguniform(low=0.1, high=10)"}
  p2: {value: 1, prior: "normal(mean=1, sd=2)"}
  p3: {value: 1, prior: halfnormal(sd=1)}
  p4: {value: 1, prior: "lognormal(meanlog=0, sdlog=1)"}
  p5: {value: 1, prior: "gamma(shape=2, rate=4)"}
  p6: {value: 1, prior: exponential(rate=2)}
  p7: {value: 0.5, prior: "beta(a=2, b=2)"}
inputs:
  supply: 30
  ramp: {value: 1, interpolate: linear}
  level: {value: 1, interpolate: constant}
define:
  twice: 2 * opened
  opened: where(t < date("2020-03-08"), 0, 1)
flows:
  leave: {from: A, rate: λ * ramp * level, draw: binomial, dispersion: 0.5}
  fade: {from: B, rate: on, draw: poisson, noise: 0.1}
  arrive: {to: C, rate: supply * opened}
observe:
  plain: leave
  recent: {distribution: arrive, window: 1/2}
  since: {distribution: poisson(mean=fade), window: last}
  y1: normal(mean=A, sd=1)
  y2: lognormal(meanlog=log(A), sdlog=0.1)
  y3: negbin(mean=B, size=10)
  y4: binomial(n=B, p=0.5)
  y5: betabinomial(n=B, p=0.5, rho=0.1)
