# The daily SIR map of Marcondes 2020, in shares of the population, on the grid Z2.
name: sir_grid_2
dynamics: euler
time: {step: 1, start: 1, unit: day}
compartments: {S: 0.95, I: 0.05, R: 0}
parameters:
  beta: {value: 0.25, grid: {from: 0.001, to: 1, step: 0.001}}
  gamma: {value: 1/21, grid: {from: 0.001, to: 0.2, step: 0.001}}
flows:
  infection: {from: S, to: I, rate: beta * I}
  recovery: {from: I, to: R, rate: gamma}
observe: {susceptible: S, infectious: I, recovered: R}
