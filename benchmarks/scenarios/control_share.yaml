name: The control's share when patients are eligible for one arm or for both
arms:
  control: {}
  first: {eligible: {fits: [both, first]}}
  second: {eligible: {fits: [both, second]}}
accrual: {rate: 1/day, max_patients: 120}
outcome: {type: continuous}
randomizer: complete
what_if:
  population.covariates.fits:
    all: {type: categorical, levels: {both: 1, first: 0, second: 0}}
    half: {type: categorical, levels: {both: 0.5, first: 0.25, second: 0.25}}
    none: {type: categorical, levels: {both: 0, first: 0.5, second: 0.5}}
