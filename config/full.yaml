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
