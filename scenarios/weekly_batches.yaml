# What weekly batches buy.
#
# Matching gives like patients opposite arms. A patient who is randomized on arrival must take the
# best partner so far; a batch offers more to choose from, and costs each patient some days' wait.
format: 1
name: What weekly batches buy
replicates: 400

arms:
  usual_care: {}
  coaching: {effect: 0.5}

population:
  covariates:
    age: {type: normal, mean: 56, sd: 10}
    weight: {type: normal, mean: 85, sd: 15}
    hba1c: {type: normal, mean: 8.6, sd: 1.8}
    pressure: {type: normal, mean: 135, sd: 15}

accrual: {rate: 8/week, max_patients: 96}
outcome: {type: continuous, sd: 1, coefficients: {age: 0.04, hba1c: 0.4}, delay: 6 months}
randomizer: {type: matching, covariates: [age, weight, hba1c, pressure], threshold: dynamic}

what_if:
  batches:
    on arrival: {}
    weekly: {enrollment.batch_every: 1 week}
    monthly: {enrollment.batch_every: 1 month}
    everybody at once: {enrollment.batch_size: 96}
