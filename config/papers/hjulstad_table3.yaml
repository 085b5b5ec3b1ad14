# Table 3 of Hjulstad 2021: identifiability by DAISY. N and the contact rate are known constants.
# Initial values are known, at generic values, unless the title says otherwise.
"Row 1: SIR from I, no initial value known":
  model: sir
  observe: {yI: I}
  known: [contact]
  unknown: [S, I, R]
  published: {parameters: global}
"Row 2: SEIR from I, E(0) unknown":
  model: seir
  observe: {yI: I}
  known: [contact, S, I, R]
  unknown: [E]
  published: {parameters: local}
  note: The data fix gamma × S(0), so a known S(0) rules out the swap of alpha and gamma.
"Row 2: SEIR from I, I(0) unknown":
  model: seir
  observe: {yI: I}
  known: [contact, S, E, R]
  unknown: [I]
  published: {parameters: local}
  note: The data fix gamma × S(0), so a known S(0) rules out the swap of alpha and gamma.
"Row 2: SEIR from I, E(0) and I(0) unknown":
  model: seir
  observe: {yI: I}
  known: [contact, S, R]
  unknown: [E, I]
  published: {parameters: local}
  note: The data fix gamma × S(0), so a known S(0) rules out the swap of alpha and gamma.
"Row 2: SEIR from I, no initial value known":
  model: seir
  observe: {yI: I}
  known: [contact]
  unknown: [S, E, I, R]
  published: {parameters: local}
  explain: true
  note: The thesis takes the second solution to be negative; it swaps alpha and gamma, and is positive.
"Row 3: SEIR from I":
  model: seir
  observe: {yI: I}
  known: [contact, S, E, I, R]
  published: {parameters: global}
"Row 4: SEIAR from S and I":
  model: seiar
  observe: {yS: S, yI: I}
  known: [contact, S, E, I, A, R]
  published: {parameters: none}
  note: It is global even if no initial value is known.
"Row 4: SEIAR from E and I":
  model: seiar
  observe: {yE: E, yI: I}
  known: [contact, S, E, I, A, R]
  published: {parameters: none}
  note: It is global even if no initial value is known.
"Row 4: SEIAR from R and I":
  model: seiar
  observe: {yR: R, yI: I}
  known: [contact, S, E, I, A, R]
  published: {parameters: none}
  note: With a known initial state, I alone already determines every parameter (Row 5).
"Row 5: SEIAR from I":
  model: seiar
  observe: {yI: I}
  known: [contact, S, E, I, A, R]
  published: {parameters: none}
  note: With no initial value known it would be local.
"Row 5: SEIAR from A":
  model: seiar
  observe: {yA: A}
  known: [contact, S, E, I, A, R]
  published: {parameters: none}
  note: With no initial value known it would be local.
"Row 6: SEIAR from I and A, E(0) unknown":
  model: seiar
  observe: {yI: I, yA: A}
  known: [contact, S, I, A, R]
  unknown: [E]
  published: {parameters: local}
  note: It is global even if no initial value is known.
"Row 6: SEIAR from I and A, I(0) unknown":
  model: seiar
  observe: {yI: I, yA: A}
  known: [contact, S, E, A, R]
  unknown: [I]
  published: {parameters: local}
  note: It is global even if no initial value is known.
"Row 6: SEIAR from I and A, A(0) unknown":
  model: seiar
  observe: {yI: I, yA: A}
  known: [contact, S, E, I, R]
  unknown: [A]
  published: {parameters: local}
  note: It is global even if no initial value is known.
"Row 7: SEIAR from I and A":
  model: seiar
  observe: {yI: I, yA: A}
  known: [contact, S, E, I, A, R]
  published: {parameters: global}
