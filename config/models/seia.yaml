# The SEIAR of Hjulstad 2021, with the recovered kept apart by whether they had symptoms.
name: seia
compartments: {S: unknown, E: unknown, I: unknown, A: unknown, RI: unknown, RA: unknown}
parameters: {N: 10000, beta: unknown, alpha: unknown, gamma: unknown, mu: unknown, p: unknown}
flows:
  infection: {from: S, to: E, rate: beta * (I + A) / N}
  onset: {from: E, to: I, rate: p * gamma}
  silent_onset: {from: E, to: A, rate: (1 - p) * gamma}
  recovery: {from: I, to: RI, rate: alpha}
  silent_recovery: {from: A, to: RA, rate: mu}
