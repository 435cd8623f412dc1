# Zhu and Hu's redesign of a rheumatoid arthritis trial, with two interim looks.
#
# The outcome follows the model that they fitted to the real trial. Minimization balances the two
# covariates; the analyses differ in whether they take that into account.
format: 1
name: An arthritis trial, redesigned with minimization
replicates: 2000

arms:
  placebo: {}
  drug: {effect: 1.67}

population:
  covariates:
    z1: {type: bernoulli, p: 0.32}
    z2: {type: bernoulli, p: 0.46}

# The paper has no calendar, so this rate is ours. Add an `outcome.delay` to see overrun.
accrual: {rate: 3/week, max_patients: 205}

outcome:
  type: continuous
  mean: -1.66
  coefficients: {z1: 1.69, z2: 1.21}
  sd: 3.39

randomizer: {type: minimization, factors: [z1, z2]}

monitor:
  type: group_sequential
  alpha: 0.05
  spending: obrien_fleming
  looks: [103, 164, 205]          # a half, four fifths and all of the information

what_if:
  analysis:
    t-test: {}
    covariates: {adjust_for: [z1, z2]}
    design-adjusted: {variance: design_adjusted}
