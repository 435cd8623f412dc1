name: SGPV, no effect, no lag, two-sided
arms:
  control: {}
  treated: {effect: 0}
accrual: {rate: 1/day, process: even, max_patients: 512}
outcome: {type: continuous, sd: 1, delay: 0}
randomizer: {type: blocks, size: 2}
analysis: {alternative: two_sided}
monitor:
  type: sgpv
  trivial: [-0.15, 0.15]
  meaningful: [-0.5, 0.5]
  looks: {first: 40, every: 20}
  affirm: 40
