name: Zhu and Hu's simulation, with normal covariates
arms: {control: {}, treated: {}}
population:
  covariates: {z1: {type: normal}, z2: {type: normal}}
accrual: {rate: 1/day, process: even, max_patients: 500}
outcome: {type: continuous, sd: 1, coefficients: {z1: 1, z2: 1}}
monitor: {type: group_sequential, alpha: 0.05, looks: [100, 250, 500], scale: normal}
what_if:
  arms.treated.effect: [0, 0.25]
  randomizer:
    complete: {type: complete}
    blocks:
      type: blocks
      strata: &factors [{covariate: z1, cuts: [-0.2533]}, {covariate: z2, cuts: [-0.2533]}]
    minimization: {type: minimization, factors: *factors}
