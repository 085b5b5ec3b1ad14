# Influenza in a boarding school, with the priors of Grinsztajn, Semenova, Margossian and Riou 2021.
name: school
time: {step: 0.1}
compartments:
  S: N - 1
  I: 1
  R: 0
parameters:
  N: 763
  beta: {value: 1.85, prior: "normal(2, 1)", min: 0}
  gamma: {value: 0.5, prior: "normal(0.4, 0.5)", min: 0}
  phi_inv: {value: 0.07, prior: "exponential(5)"}
define:
  R0: beta / gamma
  infectious_days: 1 / gamma
flows:
  infection: {from: S, to: I, rate: beta * I / N}
  recovery: {from: I, to: R, rate: gamma}
observe:
  in_bed: negbin(mean=I, size=1 / phi_inv)
