# Which test should a trial use, when the treatment takes some months to work?
#
# The hazards are equal for four months after randomization. The log-rank test weighs those early
# events in full, the weighted one leans on the later events, and the restricted mean survival
# time (RMST) compares the areas under the curves. All three meet the same patients.
format: 1
name: A delayed effect under three tests
replicates: 2000

arms:
  chemotherapy: {}
  immunotherapy:
    effect:                       # hazard ratios, by time since randomization
      - {from: 0, effect: 1}
      - {from: 4 months, effect: 0.6}

accrual: {rate: 30/month, max_patients: 450}

outcome:
  type: survival
  median: 12 months
  dropout: {share: 0.05, by: 12 months}
  max_events: 280

analysis: {alternative: less, test: log_rank}

what_if:
  analysis.test:
    log-rank: log_rank
    weighted log-rank: {type: weighted_log_rank, rho: 0, gamma: 1}
    RMST: {type: rmst, at: 24 months}
