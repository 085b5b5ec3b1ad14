# Regression (a) of Hakkel 2018 on the columns that match its figures: 1, S and S + I, where -I and -(S + I) were meant.
# The coefficient that it calls mu is then -(gamma + mu).
name: hakkel_a
dynamics: euler
time: {step: 1, unit: day}
compartments: {S_and_I: unknown}
parameters: {nu: unknown, gamma: unknown, mu: unknown}
inputs: {S: 0}
equations: {S_and_I: nu + gamma * S + mu * S_and_I}
