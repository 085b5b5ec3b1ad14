# Chaudhuri 2020: the slides' own variant. Four values are those of S, I, A and R.
"The slides' variant, with mu fixed: gamma and kappa":
  published: [0.07, 0.166]
  fit: siar_chunked
  ours: [gamma, kappa]
  within: 1%
"The slides' variant, with mu fixed: RMSfE, %":
  published: [2.4, 1.2, 8.2, 2.1]
  fit: siar_chunked
  table: accuracy
  where: {variable: [S, I, A, R]}
  ours: 100 * rmsfe
  within: 25%
  note: Ours is given mu, which the slides estimate. Their chunks, learning rates and iterations are not stated.
"The slides' variant, with mu fixed: NCC, %":
  published: [99.9, 99.9, 99.7, 99.9]
  fit: siar_chunked
  table: accuracy
  where: {variable: [S, I, A, R]}
  ours: 100 * ncc
  within: 0.3
"The slides' variant: least and largest mu of runs that start at the truth, 0.7":
  published: recovered
  fit: siar_chunked_mu
  table: summary
  where: {parameter: mu}
  ours: [min, max]
  between: [0.65, 0.75]
  note: Its sampler leaves out the particles' weights, so the update of mu almost repeats that of lambda, and mu wanders.
