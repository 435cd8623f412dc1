# PFS and OS with fixed bounds, a gate on response, and follow-up that may be extended.
arms:
  control: {}
  drug: {weight: 2, effects: {pfs: 0.7, os: 0.78, response: 0.15}}
accrual:
  max_patients: 600
  process: even
  rate: [{from: 0, rate: 5/month}, {from: 3 months, rate: 15/month}, {from: 6 months, rate: 25/month}]
outcomes:
  pfs: {type: survival, median: 8 months, dropout: {share: 5%, by: 1 year}}
  os: {type: survival, median: 18 months}
  response:
    type: binary
    risk: 25%
    scale: risk_difference
    delay: 6 months
    hypothesis: false
    analysis: {test: score, alternative: greater}
dependence: [{between: [pfs, os], tau: 0.5}]
analysis: {alternative: less}
monitor:
  - {type: group_sequential, outcome: response, looks: [18 months], efficacy: false, futility: {z: 1.2816}, after_stop: end}
  - {type: group_sequential, outcome: pfs, looks: [277], boundary: [2.8, 2.192]}
  - {type: group_sequential, outcome: os, looks: [{count: 340, date: 48 months}], boundary: [2.326]}
  - {type: review, outcome: pfs, looks: [24 months], extend: {if_fewer_than: 220, by: 6 months}}
