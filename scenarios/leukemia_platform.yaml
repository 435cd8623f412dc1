# A platform trial in older adults with acute myeloid leukemia, shaped like LEAP (Selukar, May, Law
# and Othus 2021). Its rates and effects are made up.
#
# Three experimental arms share one control. Each is compared only with the controls who could have
# been on it: those who were eligible for it, and were randomized while it was open.
format: 1
name: A leukemia platform with arms that come and go
replicates: 500

arms:
  standard: {}
  immunotherapy:
    effect: 1                     # hazard ratios
    eligible: {autoimmune: 0}     # about 10% of patients cannot have it
    max_patients: 150
    closes: 18 months             # closed for safety, before it is full
  kinase inhibitor:
    effect: 0.65
    max_patients: 150
  combination:
    effect: 0.8
    opens: {type: uniform, min: 9 months, max: 15 months}
    max_patients: 150

population:
  covariates:
    age: {type: normal, mean: 72, sd: 6}
    frail: {type: bernoulli, p: 0.3}
    flt3: {type: categorical, levels: {wild type: 0.7, mutated: 0.2, unknown: 0.1}}
    autoimmune: {type: bernoulli, p: 0.1}

accrual: {rate: 14/month}         # it ends when every arm has closed

outcome:
  type: survival
  median: 11 months
  coefficients: {frail: 0.4}
  follow_up: 12 months            # after each arm's own last randomization

randomizer:
  type: minimization
  factors: [{covariate: age, cuts: [75]}, frail, flt3]
  chances: telescoping            # 0.75, 0.1875, ... from the best arm down

analysis: {alternative: less, strata: [frail]}

monitor:                          # each arm is watched by itself, against its own controls
  type: group_sequential
  alpha: 0.025
  looks: {every: 70}              # events
  futility: {z: 0}
  decision_delay: 3 weeks
