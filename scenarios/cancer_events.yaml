# An event-driven cancer trial, in which deaths take a while to be reported.
#
# Looks wait for reported events, so a slow report delays every look, and more patients are
# enrolled before one can stop the trial.
format: 1
name: An event-driven cancer trial with a reporting lag
replicates: 2000

arms:
  standard: {}
  new: {effect: 0.7}              # a hazard ratio

population:
  covariates:
    stage: {type: categorical, levels: {III: 0.4, IV: 0.6}}

accrual:
  rate: [{from: 0, rate: 10/month}, {from: 6 months, rate: 22/month}]
  max_patients: 520

outcome:
  type: survival
  distribution: {type: weibull, shape: 1.2}
  median: 16 months               # on standard care, in stage III
  coefficients: {stage: {IV: 0.5}}          # on the log hazard
  dropout: {share: 0.05, by: 12 months}
  entry_lag: {type: gamma, mean: 3 months, sd: 6 weeks}

randomizer: {type: blocks, strata: [stage]}

analysis: {alternative: less, strata: [stage]}      # a stratified log-rank test

monitor:
  type: group_sequential
  alpha: 0.025
  spending: obrien_fleming
  looks:                          # in events; the last look ends the trial
    - 130
    - 230
    - {count: 330, date: 4 years, whichever: first}
  futility: {conditional_power: 0.05}
  decision_delay: 4 weeks

what_if:
  outcome.entry_lag:
    none: 0
    1 month: {type: gamma, mean: 1 month, sd: 2 weeks}
    3 months: {type: gamma, mean: 3 months, sd: 6 weeks}
