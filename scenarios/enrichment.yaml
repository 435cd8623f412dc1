# The drug may help only those with the biomarker. If the others show no sign of benefit at the look,
# the trial takes only biomarker-positive patients from then on, and so enrolls more slowly.
format: 1
name: Enrichment, if only a subgroup seems to benefit
replicates: 1000
arms:
  placebo: {}
  drug: {effect: {by: biomarker, levels: {positive: 0.4, negative: 0}}}
population:
  covariates:
    biomarker: {type: categorical, levels: {positive: 0.4, negative: 0.6}}
accrual: {rate: 20/month, max_patients: 400}
outcome: {type: continuous, delay: 3 months}
analysis: {alternative: greater}
monitor:
  type: review
  looks: [120]
  decision_delay: 1 month
  restrict: {at_look: 1, to: {biomarker: positive}, if_others_z_below: 0.5}
what_if:
  arms.drug.effect.levels.negative: [0, 0.4]
