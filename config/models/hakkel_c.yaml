# Regression (c) of Hakkel 2018: the next day's I, on I, I S and C S. `staying` stands for 1 - gamma - mu.
name: hakkel_c
dynamics: euler
time: {step: 1, unit: day}
compartments: {I: unknown}
parameters: {staying: unknown, beta: unknown, epsilon_beta: unknown}
inputs: {S: 0, C: 0}
equations: {I: (staying - 1) * I + beta * I * S + epsilon_beta * C * S}
