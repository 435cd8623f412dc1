# Seven ways to randomize a cohort shaped like REACH's, after Chipman, Mayberry and Greevy (2023).
#
# Matching pairs like patients and gives each pair both arms. Sequential matching (SMR) keeps its
# pairs; rematching (SRR) finds better ones as patients come. Matching everybody at once (MR) is
# the ideal, and keeps the first patient waiting for well over a year.
#
# Add --set analysis.test=randomization to see what the balance is worth in patients. That first
# reruns each randomizer 499 times, which takes some minutes.
format: 1
name: Matched and rematched randomization in weekly batches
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

analysis: {alternative: less}

what_if:
  design:                         # a key of your own: each choice sets several settings
    blocks:
      randomizer: {type: blocks}
    stratified blocks:
      randomizer: {type: blocks, strata: [insulin, {covariate: hba1c, cuts: [7.5, 9.5]}]}
    Atkinson:
      randomizer.type: atkinson
      randomizer.covariates: &all [hba1c, age, years_ill, adherence, schooling,
        insulin, female, uninsured, low_income, clinic]
    pairwise:
      randomizer: {type: pairwise, covariates: *all}
    SMR:
      randomizer: {type: matching, covariates: *all, max_imbalance: 4}
    SRR:
      randomizer: {type: matching, covariates: *all, max_imbalance: 4, rematch: true}
    MR:
      randomizer: {type: matching, covariates: *all, threshold: none}
      enrollment: {batch_size: 512}

reference: {design: blocks}
