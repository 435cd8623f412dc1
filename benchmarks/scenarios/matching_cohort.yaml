name: A cohort like Chipman's, with four continuous covariates and the rest categories
arms: {control: {}, treated: {}}
population:
  covariates:
    {a: &normal {type: normal}, b: *normal, c: *normal, d: *normal,
     e: &binary {type: bernoulli, p: 0.5}, f: *binary, g: *binary, h: *binary, i: *binary,
     j: *binary, k: *binary, l: *binary, m: *binary, n: *binary, o: *binary, p: *binary,
     q: *binary, r: *binary}
accrual: {rate: 6/week, process: even, max_patients: 512}
enrollment: {batch_every: 1 week}
outcome: {type: continuous}
randomizer: {type: matching, covariates: [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r]}
what_if:
  design:
    blocks: {randomizer: blocks}
    SMR fixed: {randomizer.threshold: 0.2}
    SMR dynamic: {}
    SRR: {randomizer.rematch: true}
    Begg-Iglewicz:
      randomizer:
        type: begg_iglewicz
        factors: [{covariate: a, cuts: 0}, {covariate: b, cuts: 0}, {covariate: c, cuts: 0},
                  {covariate: d, cuts: 0}, e, f, g, h, i, j, k, l, m, n, o, p, q, r]
    MR: {randomizer.threshold: none, enrollment: {batch_size: 512}}
