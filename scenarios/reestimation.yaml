# Planned for a difference of 4 points and an sd of 10. The sd is really 12, and the outcome takes
# 6 months. Halfway, the size is worked out again: blinded from the pooled sd, or by conditional power.
format: 1
name: Blinded and unblinded re-estimation, with a delayed outcome
replicates: 1000
arms:
  placebo: {}
  drug: {effect: 4}
accrual: {rate: 10/month, max_patients: 200}
outcome: {type: continuous, sd: 12, delay: 6 months}
analysis: {alternative: greater}
monitor:
  type: review
  looks: [100]
  decision_delay: 1 month
  resize: {at_look: 1, power: 0.8, assuming: 4, max: 400}
what_if:
  monitor.resize:
    blinded: {at_look: 1, power: 0.8, assuming: 4, max: 400}
    unblinded: {at_look: 1, conditional_power: 0.8, max: 400}
  accrual.rate: [10/month, 14/month, 20/month]
