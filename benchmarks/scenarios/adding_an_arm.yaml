name: Selukar's table A.1
arms:                 # every combination of open arms is equally likely to suit a patient
  control: {}
  first: {eligible: 0.5}
  second: {eligible: 0.5}
  third: {eligible: 0.5, opens: {after_experimental_patients: 200}}
population: {covariates: {a: {type: bernoulli, p: 0.5}, b: {type: bernoulli, p: 0.3}}}
accrual: {rate: 1/day, max_patients: 420}
outcome: {type: continuous}
randomizer: {type: minimization, factors: [a, b], p: 0.67}
what_if:
  randomizer.new_arm: [combine, restart]
