name: Minimization on two binary factors
arms: {control: {}, treated: {effect: 0.25}}
population:
  covariates:
    first: {type: bernoulli, p: 0.5}
    second: {type: bernoulli, p: 0.5}
accrual: {rate: 1/day, max_patients: 500}
outcome: {type: continuous, coefficients: {first: 1, second: 1}}
randomizer: {type: minimization, factors: [first, second]}
