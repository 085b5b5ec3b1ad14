# Susceptible, infectious, carrier, recovered, with births and deaths and the values of Hakkel 2018.
name: sirc
dynamics: euler
time: {step: 1, unit: day}
compartments:
  S: 900
  I: 10
  C: 0
  R: 0
parameters:
  nu: {value: 14, prior: "uniform(0, 100)"}           # births a day
  mu: {value: 0.015, prior: "uniform(0, 0.1)"}
  beta: {value: 0.0002, prior: "uniform(0, 0.001)"}
  epsilon: {value: 1.2, prior: "uniform(0, 5)"}       # a carrier's infectiousness, relative to a case's
  gamma: {value: 0.05, prior: "uniform(0, 0.5)"}
  q:                                                  # the share of cases that become carriers
    value: 0.8
    prior: normal(0.3, sqrt(0.3))
    min: 0
    max: 1
    grid: {from: 0, to: 1, step: 0.005}
  Gamma:                                              # the rate at which carriers recover
    value: 0.03
    prior: normal(0.3, sqrt(0.3))
    min: 0
    grid: {from: 0, to: 0.1, step: 0.0005}
  sigma: 0                                            # the sd of measurement
inputs:
  contact: 1
flows:
  birth: {to: S, rate: nu}
  infection: {from: S, to: I, rate: beta * contact * I}
  carrier_infection: {from: S, to: I, rate: epsilon * beta * contact * C}
  to_carrier: {from: I, to: C, rate: gamma * q}
  recovery: {from: I, to: R, rate: gamma * (1 - q)}
  clearance: {from: C, to: R, rate: Gamma}
  death_S: {from: S, rate: mu}
  death_I: {from: I, rate: mu}
  death_C: {from: C, rate: mu}
  death_R: {from: R, rate: mu}
observe:
  S_seen: normal(S, sigma)
  I_seen: normal(I, sigma)
  C_seen: normal(C, sigma)
  R_seen: normal(R, sigma)
