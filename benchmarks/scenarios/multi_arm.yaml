# Each arm meets the control at 50 and 100 patients a side, and at the end. The benchmark also runs
# it with `analysis.multiplicity`, since rpact always makes a closed test.
name: Three arms against one control, with three looks
arms:
  control: {}
  a: {effect: 0, max_patients: 150}
  b: {effect: 0.2, max_patients: 150}
  c: {effect: 0.4, max_patients: 150}
accrual: {rate: 10/week, process: even}
outcome: {type: continuous, sd: 1}
randomizer: blocks
analysis: {alternative: greater}
monitor:
  type: group_sequential
  alpha: 0.025
  spending: obrien_fleming
  looks: [100, 200]
  futility: {z: 0}
