name: Twenty-four SGPV designs
arms: {control: {}, treated: {effect: 0}}
accrual: {rate: 1/day, process: even, max_patients: 300}
outcome: {type: continuous}
randomizer: {type: blocks, size: 2}
analysis: {alternative: greater}
monitor: {type: sgpv, trivial: 0.075, meaningful: 0.5, looks: {first: 50, every: 1}}
what_if:
  monitor.looks.every: [1, 25]
  monitor.affirm: [0, 25]
  outcome.delay: [0, 75 days]
  accrual.max_patients: [150, 225, 300]
