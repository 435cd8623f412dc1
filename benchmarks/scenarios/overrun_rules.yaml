name: Three rules for the overrun, when outcomes take a year
arms: {control: {}, treated: {effect: 0.3}}
accrual: {rate: 10/week, max_patients: 400}
outcome: {type: continuous, delay: 1 year}
analysis: {alternative: greater}
monitor: {type: group_sequential, looks: [133, 267]}
what_if:
  monitor.overrun: [recheck, deletion, ignore]
