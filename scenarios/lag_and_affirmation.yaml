# How lag leaves a trial inconclusive, and what affirmation buys.
#
# The true effect lies between the trivial and the meaningful, where a look can only just rule out
# either. The overrun often undoes that. Asking for the same alert twice makes it last more often.
format: 1
name: Lag, inconclusive endings and affirmation
replicates: 10000

arms:
  placebo: {}
  drug: {effect: 0.325}

accrual: {rate: 6/week, max_patients: 1000}
outcome: {type: continuous, sd: 1, delay: 16 weeks}
analysis: {alternative: greater}

monitor:
  type: sgpv
  trivial: 0.15
  meaningful: 0.5
  looks: {first: 20, every: 10}
  affirm: 0                       # outcomes between an alert and its affirmation

what_if:
  outcome.delay: [0, 8 weeks, 16 weeks]
  monitor.affirm: [0, 20, 50, 100]
