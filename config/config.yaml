# The default study: it takes minutes and needs no network. docs/study.md explains every key.
title: "epigauge: the default study"
seed: 1

datasets:
  # Boys in bed on each day, of 763. Anonymous 1978, BMJ 1:587, as read off its figure by de Vries et al. 2006.
  school: {title: "Boarding school, 1978", file: data/boarding_school.csv}
  outbreak: {title: "Synthetic SIR", simulate: sir, until: 200}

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
