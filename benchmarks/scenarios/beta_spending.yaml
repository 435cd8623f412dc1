name: O'Brien-Fleming spending of alpha and of beta
arms: {control: {}, treated: {effect: 0.3}}
accrual: {rate: 10/week, max_patients: 500}
outcome: {type: continuous}
analysis: {alternative: greater}
monitor:
  type: group_sequential
  looks: [200, 350]
  futility: {spending: obrien_fleming, power: 0.9}
