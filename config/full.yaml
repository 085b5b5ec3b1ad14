# The studies at their published sizes. docs/study.md explains every key.
title: "epigauge: the full study"
seed: 1

datasets:
  ten_days: {title: "Ten days of an SIR map", simulate: models/sir_grid_1.yaml, until: 10}
  # Johns Hopkins CSSE (CC BY 4.0) as it stood on 28 July 2020. Later editions revise the history.
  us:
    title: "COVID-19 in the United States"
    url: https://raw.githubusercontent.com/datasets/covid-19/9b4e017a379da862ebacd46b6882ddbe6e1d7d12/data/countries-aggregated.csv
    sha256: fbcdbcd29dba91c8183b3afea2f4da81ac883c724fca7f1142a0ca90e23c5b91
    where: {Country: US}
    derive:
      new_cases: centred_mean(diff(Confirmed), 7)
      new_deaths: centred_mean(diff(Deaths), 7)
      dead: cumsum(new_deaths)
      recovered_so_far: cumsum(centred_mean(diff(Recovered), 7))
      active: cumsum(new_cases) - dead - recovered_so_far
  abc_outbreak: {title: "Synthetic SIR, with and without a likelihood", simulate: sir, until: 200}
  # Hakkel 2018: SIRC under three kinds of noise.
  sirc_measurement:
    title: "Hakkel 2018: SIRC with noise in measurement"
    simulate: sirc
    until: 200
    replicates: 200
    noise: {measurement: 3}
  sirc_additive:
    title: "Hakkel 2018: SIRC with noise on the states"
    simulate: sirc
    until: 200
    replicates: 200
    noise: {states: 3}
  sirc_multiplicative:
    title: "Hakkel 2018: SIRC with noise on the flows"
    simulate: sirc
    until: 200
    replicates: 200
    noise: {flows: 0.5, shared: [[to_carrier, recovery]]}
  sirc_coarse:
    title: "SIRC, measured coarsely"
    simulate: sirc
    until: 200
    replicates: 200
    noise: {measurement: 10}
  sirc_once: {simulate: sirc, until: 200, noise: {flows: 0.5, shared: [[to_carrier, recovery]]}}
  # Contact falls from 2 to 1 on day 100. The fits are not told, so to them beta falls to the value set here.
  halved_contact: {file: data/halved_contact.csv}
  sirc_halved_once: {simulate: sirc, until: 200, noise: {states: 3}, inputs: halved_contact, set: {beta: 0.0001}}
  sirc_halved:
    title: "SIRC with beta halved on day 100: the last estimate of RLS"
    simulate: sirc
    until: 200
    replicates: 200
    noise: {states: 3}
    inputs: halved_contact
    set: {beta: 0.0001}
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
  slides_exact: {title: "The slides' window, not rounded", simulate: models/siar.yaml, dynamics: ode, until: 90}
  day_220: {title: "The slides' window, simulated person by person", simulate: models/siar.yaml, until: 90}

fits:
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
  us:
    title: "Marcondes 2020: COVID-19 in the United States, week by week"
    model: models/us_covid.yaml
    data: us
    method: abc-grid
    sweep: {draws: [all, 500000]}
    windows:
      first: 2020-03-20
      last: 2020-07-10
      every: 7
      length: 6
      set:
        pD: trailing_sum(new_deaths, 7) / trailing_sum(new_cases, 7)
        J0: active
        J1: lead(active, 1)
        D0: dead
        recovered0: recovered_so_far
    summaries:
      peak: {argmax: daily_deaths, horizon: 730, observed: new_deaths}
  by_abc: {title: "SIR by ABC-SMC", model: sir, data: abc_outbreak, method: abc}
  by_pmcmc: {title: "SIR by particle MCMC", model: sir, data: abc_outbreak}
  # Hakkel 2018.
  sirc_estimators:
    model: sirc
    data: sirc_measurement
    sweep:
      data: [sirc_measurement, sirc_additive, sirc_multiplicative]
      method: [ols, gls, rls, iv, grid-bayes]
  sirc_lagged:
    title: "lagged iv"
    model: sirc
    data: sirc_measurement
    method: iv
    instruments: lag
    sweep: {data: [sirc_measurement, sirc_additive, sirc_multiplicative]}
  sirc_carriers:
    title: "grid-bayes on C alone"
    model: sirc
    data: sirc_measurement
    method: grid-bayes
    compartments: C
    sweep: {data: [sirc_measurement, sirc_additive, sirc_multiplicative]}
  sirc_trajectory: {title: trajectory, model: sirc, data: sirc_measurement, method: trajectory}
  sirc_coarse: {model: sirc, data: sirc_coarse, sweep: {method: [ols, iv]}}
  sirc_grid:
    title: "Hakkel 2018: q and Gamma on a grid, from one run with noise on the flows"
    model: sirc
    data: sirc_once
    method: grid-bayes
    compartments: C
  sirc_track:
    title: "SIRC with beta halved on day 100: RLS along one run"
    model: sirc
    data: sirc_halved_once
    method: rls
    forgetting: 0.95
    set: {nu: 14, mu: 0.015, epsilon: 1.2, gamma: 0.05, q: 0.8, Gamma: 0.03}
  sirc_tracking:
    title: "beta alone"
    model: sirc
    data: sirc_halved
    method: rls
    set: {nu: 14, mu: 0.015, epsilon: 1.2, gamma: 0.05, q: 0.8, Gamma: 0.03}
    sweep: {forgetting: [0.95, 1]}
  sirc_tracking_all: {title: "all seven (forgetting 0.95)", model: sirc, data: sirc_halved, method: rls, forgetting: 0.95}
  siar_ridge:
    title: "Chaudhuri 2020: SAEM on the slides' window, where lambda and alpha lie on a ridge"
    model: models/siar.yaml
    data: slides
    method: saem
    start: {lambda: 0.1, alpha: 0.8, mu: 0.9, gamma: 0.2}
    starts: 12
    iterations: 3000
  siar_two:
    title: "Chaudhuri 2020: a second outbreak breaks the ridge"
    model: models/siar.yaml
    data: [slides, seeded]
    set: {"seeded:I0": 0, "seeded:A0": 20000, "seeded:R_start": 0}
    method: saem
    start: {lambda: 0.1, alpha: 0.8, mu: 0.9, gamma: 0.2}
    starts: 4
    iterations: 3000
  seiar_profile:
    title: "Hjulstad 2021: what noisy prevalence determines in SEIAR"
    model: seiar
    data: seiar_seen
    dynamics: ode
    method: profile
    starts: 24
  seiar_profile_binomial:
    title: "Hjulstad 2021: the same for the chain-binomial SEIAR"
    model: seiar
    data: seiar_seen
    method: profile
  siar_profile:
    title: "Chaudhuri 2020: profiles along the ridge"
    model: models/siar.yaml
    data: day_220
    method: profile
  siar_chunked:
    title: "Chaudhuri 2020: the slides' own variant, with mu fixed"
    model: models/siar.yaml
    data: slides_exact
    method: saem-chunked
    set: {mu: 0.7}
    start: {lambda: 0.05, alpha: 0.5, gamma: 0.1}
  siar_chunked_mu:
    title: "Chaudhuri 2020: with mu free, twenty runs from the truth wander apart"
    model: models/siar.yaml
    data: slides_exact
    method: saem-chunked
    repeats: 20
