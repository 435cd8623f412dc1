# What bigger batches buy, and what they cost.
#
# A larger batch gives matching more patients to choose from, and more of their HbA1c results are
# back in time. The price is the days that each patient waits for an arm. The trial is monitored
# too, on outcomes that take a year, so it may stop with patients still unmatched.
format: 1
name: Daily, weekly and monthly batches for matching
replicates: 100

arms:
  usual_care: {}
  texts: {effect: -0.3}

population:
  fixed: true                     # one cohort, met again in every replicate
  covariates:
    hba1c: {type: normal, mean: 8.6, sd: 1.8, available_after: 10 days}   # imputed until then
    age: {type: normal, mean: 56, sd: 10}
    years_ill: {type: normal, mean: 11, sd: 3}
    adherence: {type: normal, mean: 40, sd: 4}
    schooling: {type: normal, mean: 14, sd: 3}
    insulin: {type: bernoulli, p: 0.5}
    female: {type: bernoulli, p: 0.54}
    uninsured: {type: bernoulli, p: 0.23}
    low_income: {type: bernoulli, p: 0.4}
    clinic: {type: categorical, levels: {community: 0.43, hospital: 0.57}}
  correlations:
    - {between: [hba1c, insulin], r: 0.3}
    - {between: [hba1c, adherence], r: -0.25}
    - {between: [age, years_ill], r: 0.35}

accrual: {rate: 6/week, process: even, max_patients: 512}

outcome:                          # the covariates explain a third of its variance
  type: continuous
  mean: 6.6
  sd: 1.33
  coefficients: {hba1c: 0.44, age: -0.025, adherence: -0.03, insulin: 0.35, uninsured: 0.3}
  delay: 12 months

enrollment: {batch_every: 1 week}

randomizer:
  type: matching
  covariates: [hba1c, age, years_ill, adherence, schooling,
        insulin, female, uninsured, low_income, clinic]
  threshold: dynamic

analysis: {alternative: less}

monitor: {type: sgpv, trivial: -0.15, meaningful: -0.5, looks: {first: 55, every: 25}, affirm: 25}

what_if:
  enrollment.batch_every: [1 day, 1 week, 1 month]
