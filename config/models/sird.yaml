# SIR with deaths. Hjulstad 2021 gives no equation for D; deaths at a rate d from I are assumed.
name: sird
compartments: {S: unknown, I: unknown, R: unknown, D: unknown}
parameters: {N: 10000, beta: unknown, alpha: unknown, d: unknown}
flows:
  infection: {from: S, to: I, rate: beta * I / N}
  recovery: {from: I, to: R, rate: alpha}
  death: {from: I, to: D, rate: d}
