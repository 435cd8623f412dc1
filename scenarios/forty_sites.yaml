# When are last patient in, the interim and database lock? And what would rescue sites buy?
#
# docs/operations.md walks through this file and its answer.
format: 1
name: Forty sites in four countries
replicates: 2000
start: 2026-03-02                 # the first site opens

arms:
  placebo: {}
  drug: {effect: 0.3}
outcome: {type: continuous, sd: 1, delay: 12 weeks, dropout: 5%}
analysis: {alternative: greater}

accrual:
  max_patients: 400
  rate_uncertainty: 25%           # all the rates may be off together
  seasons: {august: 0.5}
  holds: [{from: 22 December, to: 5 January}]
  countries:
    UK: {}
    Germany: {approval: {type: uniform, min: 1 May 2026, max: 1 July 2026}}
    Spain: {approval: {type: uniform, min: 1 August 2026, max: 1 October 2026}}     # slipped
    Poland: {approval: {type: uniform, min: 1 August 2026, max: 1 October 2026}}    # slipped
  sites:
    lead: {country: UK, rate: 2/month}
    British: &usual               # the groups below copy these settings
      country: UK
      count: 9
      opens: {type: uniform, min: 1 month, max: 5 months}     # after the country's approval
      rate: {type: gamma, mean: 1.2/month, cv: 0.6}
      ramp_up: 2 months
      never_enroll: 15%
    German: {<<: *usual, country: Germany, count: 10}
    Spanish: {<<: *usual, country: Spain, count: 10}
    Polish: {<<: *usual, country: Poland, count: 10}
    rescue:
      <<: *usual
      count: 0
      opens: {if_behind: {at: 2027-03-01, randomized: 100}, delay: 3 months}
enrollment: {screen_failure: 30%, screening_time: 2 weeks}

monitor:
  type: group_sequential
  spending: obrien_fleming
  looks: [200]
  meetings: {first: 6 months, every: 3 months}
  data_cut: 6 weeks
closeout: {lock_after: 8 weeks}

deadlines:
  funding ends: {milestone: lock, by: 2028-08-31}
costs: {per_patient: 6000, per_screen_failure: 900, per_site: 25000, per_country: 60000,
        per_month: 90000, currency: EUR}

what_if:
  accrual.sites.rescue.count: [0, 10]
  approval:
    slipped: {}
    on time:
      accrual.countries.Spain.approval: {type: uniform, min: 1 May 2026, max: 1 July 2026}
      accrual.countries.Poland.approval: {type: uniform, min: 1 May 2026, max: 1 July 2026}
