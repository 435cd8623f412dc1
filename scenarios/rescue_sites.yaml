# Enrollment may be slower than planned. When should we decide whether to add sites?
#
# docs/lessons/rescue-sites.md is a lesson on this file.
format: 1
name: When to call in rescue sites
replicates: 2000
start: 2027-01-04

accrual:
  max_patients: 300
  rate_uncertainty: 35%           # all the rates may be off together
  sites:
    planned: {count: 20, rate: 1/month}
    rescue: {count: 0, rate: 1/month}
deadlines:
  funding ends: {milestone: last_patient, by: 2028-06-30}
costs: {per_site: 30000, per_month: 50000, currency: EUR}

what_if:
  rescue plan:
    none: {}
    from the start:
      accrual.sites.rescue.count: 10
    if behind at month 4:
      accrual.sites.rescue.count: 10
      accrual.sites.rescue.opens: {if_behind: {at: 4 months, randomized: 70}, delay: 4 months}
    if behind at month 12:
      accrual.sites.rescue.count: 10
      accrual.sites.rescue.opens: {if_behind: {at: 12 months, randomized: 210}, delay: 4 months}
