# Regression (b) of Hakkel 2018, with its sign for mu: the change in the population, on 1 and the population.
name: hakkel_b
dynamics: euler
time: {step: 1, unit: day}
compartments: {total: unknown}
parameters: {nu: unknown, mu: unknown}
equations: {total: nu + mu * total}
