# COVID-19 in the United States, one week at a time (Marcondes 2020). I is unrecorded, and J the active recorded cases.
# A share gammaS / (gammaS + nuR) of the infected is recorded. That equals pS only where tauS equals tauR.
name: us_covid
dynamics: euler
time: {step: 1, unit: day}
compartments:
  S: N - E_start - I_start - J0 - R_start - D0
  E: E_start
  I: I_start
  J: J0
  R: R_start
  D: D0
parameters:
  N: 328239523
  # Each window sets these from its data.
  J0: known                 # active cases on its first day
  J1: known                 # and on its second
  D0: known
  recovered0: known
  pD: known                 # deaths for each recorded case
  beta: {grid: [{from: 0.05, to: 0.5, step: 0.05}, {from: 0.6, to: 1.5, step: 0.1}]}
  tauE: {grid: {from: 4, to: 7, step: 1}}       # days from exposure to infection
  tauR: {grid: {from: 5, to: 14, step: 1}}      # to recovery, unrecorded
  tauS: {grid: {from: 3, to: 14, step: 1}}      # to being recorded
  tauRS: {grid: {from: 5, to: 28, step: 1}}     # to recovery, recorded
  tauD: {grid: {from: 1, to: 28, step: 1}}      # to death
  pS:
    grid: [0.01, 0.025, 0.05, 0.075, {from: 0.1, to: 0.4, step: 0.05}, {from: 0.5, to: 0.9, step: 0.1}, 0.95, 0.99]
define:
  gammaS: pS / tauS
  nuR: (1 - pS) / tauR
  I_start: J0 * (1 - pS) / pS
  E_start: (J1 * (1 - pS) / pS + (nuR + gammaS - 1) * I_start) * tauE   # what makes the second day's I right too
  R_start: recovered0 / pS
  daily_deaths: J * pD / tauD
flows:
  exposure: {from: S, to: E, rate: beta * I / (N - D)}
  onset: {from: E, to: I, rate: 1 / tauE}
  recording: {from: I, to: J, rate: gammaS}
  unrecorded_recovery: {from: I, to: R, rate: nuR}
  recorded_recovery: {from: J, to: R, rate: (1 - pD) / tauRS}
  death: {from: J, to: D, rate: pD / tauD}
observe:
  active: J
  dead: D
