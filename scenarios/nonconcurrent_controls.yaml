# Why yesterday's controls mislead.
#
# Neither arm works, but outcomes improve as the months go by. The late arm looks good beside
# controls from before it opened. Concurrent controls are fair, and a model with a term for each
# period is fair too, while it borrows a little strength from the earlier patients.
format: 1
name: Non-concurrent controls under drift
replicates: 1000

arms:
  control: {}
  early: {effect: 0, max_patients: 200}
  late: {effect: 0, max_patients: 200, opens: 200.5 days}

accrual: {rate: 1/day, process: even}

outcome:
  type: continuous
  sd: 1
  drift: {type: linear, change: 0.2, per: 100 days}     # by the day of randomization

what_if:
  analysis.controls: [concurrent, all, period_adjusted]
