# Response-adaptive allocation meets the calendar.
#
# The randomizer leans toward the arm that looks better, so that arm gets more of the late
# patients. If late patients do better anyway, its effect is overstated. And the longer outcomes
# take, the less the randomizer can adapt at all.
format: 1
name: Response-adaptive allocation under delay and drift
replicates: 500

arms:
  control: {}
  drug: {effect: 0.3}

accrual: {rate: 4/week, max_patients: 300}

outcome: {type: continuous, sd: 1, delay: 1 week}

randomizer:
  type: response_adaptive
  burn_in: 15                     # outcomes on each arm before it adapts
  tempering: 1                    # 0.5 would adapt more gently
  floor: 0.1

analysis: {alternative: greater}

what_if:
  outcome.delay: [1 week, 1 year]
  outcome.drift:
    none: []
    rising: {type: linear, change: 1, per: 1 year}
