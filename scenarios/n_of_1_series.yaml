# Ten patients, each with a monitored N-of-1 trial, pooled to learn the drug's mean effect.
#
# After Selukar (2021). Those who stop early have exaggerated estimates, but also wide intervals,
# so pooling gives them little weight. Adjusting each patient's estimate as well can overshoot.
format: 1
name: A series of N-of-1 trials
replicates: 500

arms:
  placebo: {}
  drug: {effect: 0.75}            # the mean over patients

n_of_1:
  blocks: 13
  periods_per_block: 4
  period: 3 days
  block_sd: 1
  series:
    patients: 10
    rate: 1/month
    effect_sd: 0.3
    boundaries: [obrien_fleming, pocock]      # each patient gets one or the other

outcome: {type: continuous, sd: 1}

monitor: {type: group_sequential, alpha: 0.05, looks: [4, 7, 10, 13]}

what_if:
  n_of_1.series.estimate: [naive, adjusted_mean, median_by_time]
