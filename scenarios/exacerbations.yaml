# When is an interim look worth holding, if the outcome is a count of exacerbations over a year?
#
# A look uses everyone's exposure and events so far. So one at 12 months, before anybody has
# finished, already has over a third of the information.
format: 1
name: Exacerbations of COPD, with an interim look
replicates: 2000

arms:
  placebo: {}
  inhaler: {effect: 0.7}          # a rate ratio

accrual: {rate: 30/month, max_patients: 500}

outcome:
  type: count
  rate: 1.2/year                  # on placebo
  dispersion: 0.6                 # variance = mean + 0.6 x mean^2
  exposure: 1 year
  dropout: {share: 0.1, by: 1 year}         # what came before a dropout is analyzed

analysis: {alternative: less}     # negative binomial regression

monitor:
  type: group_sequential
  alpha: 0.025
  spending: obrien_fleming
  looks: [15 months]
  after_stop: end

what_if:
  monitor.looks:
    12 months: [12 months]
    15 months: [15 months]
    18 months: [18 months]
