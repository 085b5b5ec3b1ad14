# The default study: it takes minutes and needs no network. docs/study.md explains every key.
title: "epigauge: the default study"
seed: 1

datasets:
  # Boys in bed on each day, of 763. Anonymous 1978, BMJ 1:587, as read off its figure by de Vries et al. 2006.
  school: {title: "Boarding school, 1978", file: data/boarding_school.csv}
  outbreak: {title: "Synthetic SIR", simulate: sir, until: 200}
  sirc_measurement:
    title: "Hakkel 2018: SIRC with noise in measurement"
    simulate: sirc
    until: 200
    replicates: 20
    noise: {measurement: 3}
  sirc_multiplicative:
    title: "Hakkel 2018: SIRC with noise on the flows"
    simulate: sirc
    until: 200
    replicates: 20
    noise: {flows: 0.5, shared: [[to_carrier, recovery]]}
  ten_days: {title: "Ten days of an SIR map", simulate: models/sir_grid_1.yaml, until: 10}
  slides:
    title: "Chaudhuri 2020: days 220 to 310 of an SIAR epidemic"
    simulate: models/siar.yaml
    dynamics: ode
    until: 90
    derive: {cases: round(cases), recoveries: round(recoveries)}
  seeded:
    title: "An SIAR outbreak that starts from asymptomatic cases alone"
    simulate: models/siar.yaml
    until: 90
    set: {I0: 0, A0: 20000, R_start: 0}
  seiar_seen: {title: "Synthetic SEIAR", simulate: seiar, dynamics: ode, until: 200}

checks:
  thesis_table3: {title: "Hjulstad 2021, Table 3: identifiability", cases: checks/thesis_table3.yaml}
  thesis_table4: {title: "Hjulstad 2021, Table 4: observability", cases: checks/thesis_table4.yaml}

fits:
  school_ode:
    title: "Boarding school, 1978: as an ODE"
    model: models/school.yaml
    data: school
    dynamics: ode
  school_binomial:
    title: "Boarding school, 1978: as a chain-binomial model"
    model: models/school.yaml
    data: school
  sir:
    title: "Hjulstad 2021: SIR on synthetic data"
    model: sir
    data: outbreak
  sirc_measurement: {model: sirc, data: sirc_measurement, sweep: {method: [ols, iv]}}
  sirc_multiplicative: {model: sirc, data: sirc_multiplicative, sweep: {method: [ols, gls]}}
  # The published counts need the candidate as the denominator, and the published ranges need the observed value.
  good_counts:
    title: "Marcondes 2020, Table 4.1: good points and sample sizes on three grids"
    model: models/sir_grid_1.yaml
    data: ten_days
    method: abc-grid
    denominator: candidate
    sweep: {tolerance: [0.05, 0.1], model: [models/sir_grid_1.yaml, models/sir_grid_2.yaml, models/sir_grid_3.yaml]}
    summaries: {peak_day: {argmax: I, horizon: 100}}
  good_ranges:
    title: "Marcondes 2020, Table 4.2: the ranges of the good points"
    model: models/sir_grid_1.yaml
    data: ten_days
    method: abc-grid
    sweep: {tolerance: [0.04999999999, 0.1]}    # eight more points have an error of exactly 0.05
    summaries: {peak_day: {argmax: I, horizon: 100}}
  siar_ridge:
    title: "Chaudhuri 2020: SAEM on the slides' window, where lambda and alpha lie on a ridge"
    model: models/siar.yaml
    data: slides
    method: saem
    start: {lambda: 0.1, alpha: 0.8, mu: 0.9, gamma: 0.2}
    starts: 3
  siar_two:
    title: "Chaudhuri 2020: a second outbreak breaks the ridge"
    model: models/siar.yaml
    data: [slides, seeded]
    set: {"seeded:I0": 0, "seeded:A0": 20000, "seeded:R_start": 0}
    method: saem
    start: {lambda: 0.1, alpha: 0.8, mu: 0.9, gamma: 0.2}
    starts: 1
  seiar_profile:
    title: "Hjulstad 2021: what noisy prevalence determines in SEIAR"
    model: seiar
    data: seiar_seen
    dynamics: ode
    method: profile
    parameter: [alpha, mu]
