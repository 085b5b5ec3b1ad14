# Table 4 of Hjulstad 2021: observability. Its "observable" is `global` here. No initial value is known.
"Row 1: SIR from I and R":
  model: sir
  observe: {yI: I, yR: R}
  known: [contact]
  unknown: [S, I, R]
  published: {states: global}
"Row 1: SIRD from I, R and D":
  model: models/sird.yaml
  observe: {yI: I, yR: R, yD: D}
  published: {states: global}
"Row 2: SEIR from I and R":
  model: seir
  observe: {yI: I, yR: R}
  known: [contact]
  unknown: [S, E, I, R]
  published: {states: global}
"Row 2: SEIR from E and R":
  model: seir
  observe: {yE: E, yR: R}
  known: [contact]
  unknown: [S, E, I, R]
  published: {states: global}
"Row 3: SEIAR from I and the recovered of I":
  model: models/seia.yaml
  observe: {yI: I, yRI: RI}
  published: {A: none}
  note: A drives infection, so it shows in the data. Those recovered from it, RA, do not.
"Row 3: SEIAR from E and the recovered of I":
  model: models/seia.yaml
  observe: {yE: E, yRI: RI}
  published: {A: none}
  note: A drives infection, so it shows in the data. Those recovered from it, RA, do not.
"Row 4: SEIAR from I and R":
  model: seiar
  observe: {yI: I, yR: R}
  known: [contact]
  unknown: [S, E, I, A, R]
  published: {states: global}
"Row 4: SEIAR from E and R":
  model: seiar
  observe: {yE: E, yR: R}
  known: [contact]
  unknown: [S, E, I, A, R]
  published: {states: global}
  explain: true
  note: I and A can change places, with alpha and mu, and p and 1 − p.
