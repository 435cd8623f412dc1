# What a balancing randomizer does to a sequential test: the simulation of Zhu and Hu.
#
# Two covariates drive the outcome, and the randomizer balances both. A t-test that ignores them
# overstates its own variance, so it rejects too rarely and loses power. Adjusting for them mends
# that, and so does the design-adjusted variance, which keeps the simple difference in means.
format: 1
name: Sequential tests after a balancing randomizer
replicates: 1000

arms:
  control: {}
  treated: {effect: 0.25}

population:
  covariates:
    z1: {type: bernoulli, p: 0.5}
    z2: {type: bernoulli, p: 0.5}

accrual: {rate: 5/week, max_patients: 500}

outcome: {type: continuous, sd: 1, coefficients: {z1: 1, z2: 1}}

randomizer: {type: blocks, strata: [z1, z2]}      # or {type: minimization, factors: [z1, z2]}

monitor:
  type: group_sequential
  alpha: 0.05                     # over both sides
  spending: obrien_fleming
  looks: [100, 250, 500]

what_if:
  arms.treated.effect: [0, 0.25]
  analysis:                       # a whole section, with a label for each choice
    t-test: {}
    covariates: {adjust_for: [z1, z2]}
    design-adjusted: {variance: design_adjusted}
