# What balance is worth in power, after Chipman, Mayberry and Greevy (2023).
#
# The covariates explain half of the outcome's variance, and the analysis does not adjust for them.
# A randomization test reruns the trial's own randomizer, so better balance gives it more power.
# Add --show effective_size_gain_by_power for the patients that complete randomization must add.
format: 1
name: Balance and power by randomizer
replicates: 1000

arms:
  control: {}
  treated: {effect: 0.6}

population:
  fixed: true                     # one cohort, so that all trials share the test's reruns
  covariates:
    age: {type: normal, mean: 60, sd: 10}
    pressure: {type: normal, mean: 140, sd: 15}
    smoker: {type: bernoulli, p: 0.5}

accrual: {rate: 10/week, process: even, max_patients: 100}

enrollment: {batch_size: 10}

outcome: {type: continuous, sd: 1, coefficients: {age: 0.07, pressure: 0.04, smoker: 0.8}}

analysis: {test: randomization, reruns: 399}

what_if:
  randomizer:
    complete: {type: complete}
    stratified blocks: {type: blocks, strata: [smoker, {covariate: age, cuts: [60]}]}
    Atkinson: {type: atkinson, covariates: &all [age, pressure, smoker]}
    matching: {type: matching, covariates: *all}
    rematching: {type: matching, covariates: *all, rematch: true}

reference: {randomizer: complete}
