name: SGPV, no effect, lag 100, affirmed backward
arms:
  control: {}
  treated: {effect: 0}
accrual: {rate: 1/day, process: even, max_patients: unlimited}
outcome: {type: continuous, sd: 1, delay: 100 days}
randomizer: {type: blocks, size: 2}
analysis: {alternative: greater}
monitor:
  type: sgpv
  trivial: 0.15
  meaningful: 0.5
  looks: {first: 20, every: 10}
  affirm: 10
  affirmation: backward
