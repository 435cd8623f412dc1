# What do late sites, slow accrual and a hold cost?
#
# Every variant meets the same patients, so a difference between two columns comes from the
# calendar and not from luck. Delays cost months. They also leave fewer patients in follow-up
# when a look stops the trial, so it enrolls fewer and has less overrun to learn from.
format: 1
name: What enrollment delays cost
replicates: 1000
seed: 1

arms:
  placebo: {}
  drug: {effect: 0.35}

accrual:
  max_patients: 400
  sites:
    lead:                         # one large centre, open from the start
      rate: 8/month
    regional:                     # twelve more; each draws its own opening day and rate
      count: 12
      opens: {type: uniform, min: 1 month, max: 4 months}
      ramp_up: 2 months           # from nobody to full speed
      rate: {type: gamma, mean: 2/month, cv: 0.5}

enrollment:
  screen_failure: 0.2             # rates count arrivals, and a fifth of them are not eligible
  screening_time: {type: gamma, mean: 10 days, sd: 4 days}

outcome:
  type: continuous
  sd: 1
  delay: 12 weeks
  entry_lag: {type: exponential, mean: 1 week}    # until the result is in the database
  dropout: 0.05

randomizer: {type: blocks, size: [2, 4], strata: [site]}

analysis: {alternative: greater}

monitor:
  type: sgpv
  trivial: 0.1
  meaningful: 0.4
  looks: {first: 100, every: 3 months}    # at 100 outcomes, and quarterly from then on
  decision_delay: 3 weeks

what_if:                          # 2 x 2 x 2 variants; a choice can have a label
  accrual.sites.regional.opens:
    on time: {type: uniform, min: 1 month, max: 4 months}
    late: {type: uniform, min: 4 months, max: 10 months}
  accrual.sites.regional.rate.mean: [2/month, 1/month]
  accrual.holds:
    none: []
    3 months: [{from: 6 months, to: 9 months}]
