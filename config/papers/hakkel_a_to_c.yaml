# Hakkel 2018 gives the estimates from one run with noise on the flows, and no seed. So each is set beside many runs.
"OLS (a): nu, gamma, mu":
  published: [14.795, 0.053, -0.0676]
  fit: hakkel_a
  where: {method: ols}
  ours: [nu, gamma, mu]
  take: spread
  note: Only on the columns 1, S and S + I, whose last coefficient is -(gamma + mu). The negative mu looks like that mistake.
"RLS (a): nu, gamma, mu":
  published: [15.146, 0.0542, -0.0692]
  fit: hakkel_a
  where: {method: rls}
  ours: [nu, gamma, mu]
  take: spread
"OLS (b): nu, mu":
  published: [32.83, -0.0337]
  fit: hakkel_b
  ours: [nu, mu]
  take: spread
  note: The sign of mu is flipped. Both are badly biased, as the population barely moves.
"OLS (c): 1 - gamma - mu, beta, epsilon × beta":
  published: [0.92037, 0.00021, 0.00036]
  fit: hakkel_c
  ours: [staying, beta, epsilon_beta]
  take: spread
"IV (c): 1 - gamma - mu, beta, epsilon × beta":
  published: [0.91949, 0.00021, 0.00036]
  fit: hakkel_c_lagged
  ours: [staying, beta, epsilon_beta]
  take: spread
  note: Instruments change little here. They help against noise in measurement, and this run has none.
