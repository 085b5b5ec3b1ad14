name: village
time: {step: 1/2, start: 2020-03-01}
compartments: {S: 190, I: 10}
parameters:
  beta: {value: 0.8, prior: "uniform(0.1, 2)", grid: {from: 0.5, to: 1.2, step: 0.05}}
  gamma: {value: 0.3, prior: "uniform(0.05, 1)", grid: {from: 0.1, to: 0.5, step: 0.05}}
inputs: {contact: 1}
define: {R0: beta / gamma}
flows:
  infection: {from: S, to: I, rate: beta * contact * I / 200}
  recovery: {from: I, rate: gamma}
observe:
  cases: poisson(infection)
  ill: normal(I, 4)
