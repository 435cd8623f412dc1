# When a new arm opens, should minimization remember the patients so far?
#
# After Selukar, May, Law and Othus (2021). `combine` keeps the continuing arms' counts, so it goes
# on mending any imbalance they have. `restart` forgets them. Compare "disturbed by a new arm".
format: 1
name: Adding an arm, by combining or restarting the counts
replicates: 1000

arms:
  control: {}
  first: {}
  second: {}
  third: {opens: {after_patients: 300}}     # about 200 of them on experimental arms

population:
  covariates:
    older: {type: bernoulli, p: 0.5}
    frail: {type: bernoulli, p: 0.5}

accrual: {rate: 5/week, max_patients: 400}

outcome: {type: continuous}

randomizer: {type: minimization, factors: [older, frail], p: 0.67}

what_if:
  randomizer.new_arm: [combine, restart]
