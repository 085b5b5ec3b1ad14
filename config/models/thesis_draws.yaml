# One step, in which the thesis's two laws each draw a count with a mean of 10 (Hjulstad 2021).
name: thesis_draws
hazard: linear
time: {step: 1, unit: day}
compartments: {S: 50, R: 0}
parameters:
  nu: 0
flows:
  arrival: {to: R, rate: 10, dispersion: nu}                # Poisson, or negative binomial
  departure: {from: S, to: R, rate: 0.2, dispersion: nu}    # binomial, or beta-binomial
