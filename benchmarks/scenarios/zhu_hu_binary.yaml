name: Zhu and Hu's simulation, with binary covariates
arms: {control: {}, treated: {}}
population:
  covariates: {z1: {type: bernoulli, p: 0.5}, z2: {type: bernoulli, p: 0.5}}
accrual: {rate: 1/day, process: even, max_patients: 500}
outcome: {type: continuous, sd: 1, coefficients: {z1: 1, z2: 1}}
monitor: {type: group_sequential, alpha: 0.05, looks: [100, 250, 500], scale: normal}
what_if:
  arms.treated.effect: [0, 0.25]
  randomizer:
    complete: {type: complete}
    blocks:
      type: blocks
      strata: &factors [z1, z2]
    minimization: {type: minimization, factors: *factors}
