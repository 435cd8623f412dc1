name: Matching 512 patients on ten covariates, in batches of 6
arms: {control: {}, treated: {}}
population:
  covariates:
    {a: &normal {type: normal}, b: *normal, c: *normal, d: *normal, e: *normal,
     f: &binary {type: bernoulli, p: 0.5}, g: *binary, h: *binary, i: *binary, j: *binary}
accrual: {rate: 6/week, process: even, max_patients: 512}
enrollment: {batch_every: 1 week}
outcome: {type: continuous, coefficients: {a: 0.55, b: 0.35, f: 0.55}}
randomizer: {type: matching, covariates: [a, b, c, d, e, f, g, h, i, j]}
what_if:
  design:
    blocks: {randomizer: blocks}
    SMR dynamic: {}
    SRR: {randomizer.rematch: true}
    MR: {randomizer.threshold: none, enrollment: {batch_size: 512}}
