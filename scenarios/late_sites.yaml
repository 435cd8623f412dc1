# What late sites cost.
#
# Twelve of the thirteen sites open late. The trial still gets its 400 patients, and so keeps its
# power. It pays in months, and each month has a price. The prices are made up.
format: 1
name: What late sites cost
replicates: 2000

arms:
  placebo: {}
  drug: {effect: 0.3}

accrual:
  max_patients: 400
  sites:
    lead: {rate: 4/month}
    regional: {count: 12, rate: 2/month, opens: 2 months, ramp_up: 2 months}

outcome: {type: continuous, sd: 1, delay: 6 months}

costs: {per_patient: 6000, per_site: 25000, per_month: 90000, currency: EUR}

what_if:
  accrual.sites.regional.opens: [2 months, 5 months, 8 months]
