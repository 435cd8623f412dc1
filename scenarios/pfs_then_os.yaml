# Progression, then death, with a gate on response. At month 18 the trial stops unless response looks
# better on the drug. PFS is tested first, and passes its alpha to OS once it is rejected.
format: 1
name: PFS, then OS, with a response gate
replicates: 500
arms:
  control: {}
  drug: {weight: 2, effects: {pfs: 0.7, os: 0.78, response: 0.15}}
accrual:
  max_patients: 600
  rate: [{from: 0, rate: 5/month}, {from: 3 months, rate: 15/month}, {from: 6 months, rate: 25/month}]
outcomes:
  pfs: {type: survival, median: 8 months, dropout: {share: 5%, by: 1 year}}  # it holds for all three
  os: {type: survival, median: 18 months, max_events: 340}
  response:
    type: binary
    risk: 25%
    scale: risk_difference
    delay: 6 months
    hypothesis: false  # it only guides the committee
    analysis: {test: score, alternative: greater}
dependence:
  - {between: [pfs, os], tau: 0.65}
  - {between: [response, pfs], r: 0.4}
analysis:
  alternative: less
  multiplicity: {type: in_order, order: [pfs, os]}
monitor:
  - type: group_sequential
    outcome: response
    looks: [18 months]
    efficacy: false
    futility: {z: 1.28}
    decision_delay: 1 month
    after_stop: end
  - {type: group_sequential, outcome: pfs, looks: [277], decision_delay: 1 month}
  - type: group_sequential
    outcome: os
    looks: [{count: 277, outcome: pfs}]  # OS is looked at when PFS is
    decision_delay: 1 month
