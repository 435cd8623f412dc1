name: A randomization test after rematching, against a fully adjusted regression
arms: {control: {}, treated: {}}
population:
  fixed: true
  covariates: {a: &normal {type: normal}, b: *normal, c: *normal}
accrual: {rate: 6/week, process: even, max_patients: 512}
enrollment: {batch_every: 1 week}
outcome: {type: continuous, coefficients: {a: 0.55, b: 0.4, c: 0.1}}
what_if:
  arms.treated.effect: [0, 0.27]
  design:
    SRR:
      randomizer: {type: matching, covariates: [a, b], rematch: true}
      analysis: {test: randomization}
    regression: {analysis: {adjust_for: [a, b, c]}}
