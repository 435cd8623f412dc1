# An interim analysis can save patients only if the committee acts before they are all enrolled.
#
# docs/lessons/committee-calendar.md is a lesson on this file.
format: 1
name: What the committee's calendar costs
replicates: 4000

arms:
  placebo: {}
  drug: {effect: 0.4}
outcome: {type: continuous, sd: 1, delay: 3 months}
analysis: {alternative: greater}
accrual: {max_patients: 400, rate: 20/month}

monitor:
  type: group_sequential
  spending: obrien_fleming
  looks: [200]

what_if:
  meetings:
    on the day: {}
    every 3 months:
      monitor.meetings: {first: 3 months, every: 3 months}
      monitor.data_cut: 6 weeks
    every 6 months:
      monitor.meetings: {first: 6 months, every: 6 months}
      monitor.data_cut: 6 weeks
    every 12 months:
      monitor.meetings: {first: 12 months, every: 12 months}
      monitor.data_cut: 6 weeks
