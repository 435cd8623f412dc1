# Do supportive text messages lower HbA1c in adults with type 2 diabetes?
#
# The trial is shaped like REACH, on synthetic patients. Its outcome takes a year, so by the time
# a look can stop it, some 300 more patients are already in follow-up. Their outcomes still
# count, and may change the answer.
format: 1
name: Text-message support in type 2 diabetes
replicates: 2000
seed: 1

arms:                             # the first is the control
  usual_care: {}
  texts: {effect: -0.5}           # HbA1c, in percentage points: lower is better

population:
  covariates:
    hba1c: {type: normal, mean: 8.6, sd: 1.8}     # at baseline
    age: {type: normal, mean: 56, sd: 10}
    insulin: {type: bernoulli, p: 0.5}
  correlations:
    - {between: [hba1c, insulin], r: 0.3}

accrual:
  rate: 6/week                    # on average: arrivals are Poisson
  max_patients: 512

enrollment:
  batch_every: 1 week             # everyone waiting is randomized on Friday

outcome:                          # HbA1c a year later
  type: continuous
  mean: 3.3                       # the intercept: 3.3 + 0.6 x 8.6 + 0.3 x 0.5 is about 8.6
  coefficients: {hba1c: 0.6, insulin: 0.3}
  sd: 1.4                         # of what the covariates leave unexplained
  delay: 12 months
  dropout: 0.1

randomizer: {type: blocks, size: 4, strata: [insulin]}

analysis:
  alternative: less
  adjust_for: [hba1c, insulin]

# Stop once the 95% interval rules out a trivial effect, or rules out a meaningful one.
monitor:
  type: sgpv
  trivial: -0.15                  # a fall of less than 0.15, or any rise
  meaningful: -0.5                # a fall of 0.5 or more
  looks: {first: 55, every: 25}   # counted in outcomes
  affirm: 25                      # the same alert must hold again 25 outcomes later
  decision_delay: 2 weeks         # the committee has to meet

# With no effect, "null rejected" is the type I error; with the hoped-for one, the power.
what_if:
  arms.texts.effect: [0, -0.5]
