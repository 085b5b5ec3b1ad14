# Hakkel 2018: regression (d), from one run with noise on the flows, beside many runs of the corrected one.
"OLS (d): q, Gamma":
  published: [-0.022, 0.064]
  fit: sirc_estimators
  where: {data: sirc_multiplicative, method: ols}
  ours: [q, Gamma]
  take: spread
  note: The published regression counts gamma twice, drops a minus sign and takes its regressors a day late. The truth is 0.8 and 0.03.
"Bayes (d): q, Gamma":
  published: [0.0526, 0]
  fit: sirc_carriers
  where: {data: sirc_multiplicative}
  ours: [q, Gamma]
  take: spread
  note: It rests on the same regression.
