# The benchmark replaces the arms with as many as it needs.
name: A long-running platform with two arms open at a time
arms: {control: {}, first: {max_patients: 100}, second: {max_patients: 100}}
population: {covariates: {sex: {type: bernoulli, p: 0.5}}}
accrual: {rate: 20/week}
enrollment: {max_open_arms: 2}
outcome: {type: continuous, delay: 4 weeks}
randomizer: {type: minimization, factors: [sex]}
monitor: {type: sgpv, trivial: [-9, 9], stop_for: not_trivial, looks: {every: 50}}
