# An example to edit. `epigauge identify` says what the data could determine, and `epigauge simulate` runs it.
name: seir
dynamics: binomial          # or ode, euler, gillespie
time:
  step: 1/4
  start: 2024-03-01         # when the initial values hold
compartments:
  S: N - I0
  E: 0
  I: I0
  R: 0
parameters:
  N: 20000                  # a bare number is known
  I0: 10
  latent_days: 3
  infectious_days: 5
  R0: {value: 2.2, prior: "lognormal(log(2), 0.5)"}    # with a prior it is estimated
  reported: {value: 0.4, prior: "beta(2, 2)"}
inputs:
  contact: 1                # or a column of this name in the data
flows:                      # a rate is per head of `from`
  infection: {from: S, to: E, rate: contact * R0 / infectious_days * I / N}
  onset: {from: E, to: I, rate: 1 / latent_days}
  recovery: {from: I, to: R, rate: 1 / infectious_days}
observe:                    # the data's column `cases`; `onset` is that flow's count since the previous row
  cases: negbin(mean=reported * onset, size=20)
