# How long must we follow patients before we can say how many are cured?
#
# After Selukar and Othus (2023). Every six months, cure models are fitted to everyone so far.
# Follow-up ends once the best one has a cured share, and hardly any of those still in remission
# are uncured. With nobody cured, that verdict should never come.
format: 1
name: Follow-up until a cure model can be trusted
replicates: 500

arms:
  standard: {}
  new: {effect: 1}

accrual: {rate: 15/month, max_patients: 250}

outcome:
  type: survival
  distribution: {type: weibull, shape: 1.5, scale: 14 months}     # of those not cured
  cure_fraction: 0.3

monitor:
  type: follow_up
  looks: {first: 2 years, every: 6 months}

max_duration: 8 years             # the funding ends

what_if:
  outcome.cure_fraction: [0, 0.1, 0.3]
