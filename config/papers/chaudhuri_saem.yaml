# Chaudhuri 2020: what the slides recover, beside general SAEM. The truth is mu = 0.7, gamma = 0.07, kappa = 0.166.
"General SAEM: gamma, mu and kappa":
  published: [0.07, 0.7, 0.166]
  fit: siar_ridge
  ours: [gamma, mu, kappa]
  within: 3%
"General SAEM: how many of lambda and alpha the slides' window determines":
  published: 0
  fit: siar_ridge
  table: summary
  where: {parameter: [lambda, alpha]}
  ours: determined
  take: sum
  note: The cause is not EM. On this window the data fix only kappa, and a second outbreak separates the two.
