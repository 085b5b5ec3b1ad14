# The ODE model of Grinsztajn, Semenova, Margossian and Riou 2021. The figures are from a public rerun of their code
# (pw598.github.io, 2024), with 4,000 draws and two decimals; the authors' own table was not seen.
"beta: mean and 95% interval":
  published: [1.73, 1.64, 1.85]
  fit: school_ode
  table: summary
  where: {parameter: beta}
  ours: [estimate, q025, q975]
  within: 0.02
"gamma: mean and 95% interval":
  published: [0.54, 0.46, 0.64]
  fit: school_ode
  table: summary
  where: {parameter: gamma}
  ours: [estimate, q025, q975]
  within: 0.02
"R0: mean and 95% interval":
  published: [3.21, 2.73, 3.83]
  fit: school_ode
  table: summary
  where: {parameter: R0}
  ours: [estimate, q025, q975]
  within: 0.1
"Days infectious: mean and 95% interval":
  published: [1.85, 1.56, 2.18]
  fit: school_ode
  table: summary
  where: {parameter: infectious_days}
  ours: [estimate, q025, q975]
  within: 0.06
