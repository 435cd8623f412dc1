name: Matching 250 patients on two normal covariates
arms: {control: {}, treated: {}}
population: {covariates: {x: {type: normal}, y: {type: normal}}}
accrual: {rate: 1/day, process: even, max_patients: 250}
enrollment: {batch_size: 5}
outcome: {type: continuous, coefficients: {x: 1, y: 1}}
randomizer: {type: matching, covariates: [x, y]}
what_if:
  design:
    MR: {randomizer.threshold: none, enrollment.batch_size: 250}
    SRR: {randomizer.rematch: true}
    SMR: {}
    SMR at 0.1: {randomizer.threshold: 0.1}
    SMR at 0.2: {randomizer.threshold: 0.2}
    SMR at 0.05: {randomizer.threshold: 0.05}
    complete: {randomizer: complete}
