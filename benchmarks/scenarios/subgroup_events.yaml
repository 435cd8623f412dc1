name: One analysis, at the 50th event among biomarker-positive patients
arms:
  control: {}
  drug: {effect: {by: biomarker, levels: {positive: 0.75, negative: 0.6}}}
population:
  covariates:
    biomarker: {type: categorical, levels: {positive: 0.333333, negative: 0.666667}}
accrual: {rate: 30/month, max_patients: 360}
# A hazard 1.5 times as high makes the median 6 months.
outcome: {type: survival, median: 9 months, coefficients: {biomarker: {negative: 0.405465}}}
randomizer: {type: blocks, size: 4, strata: [biomarker]}
analysis: {alternative: less, strata: [biomarker]}
monitor:
  type: group_sequential
  looks: [{count: 50, where: {biomarker: positive}}]
  last_look: final
