# Is the shorter antibiotic course nearly as good? How much does the margin cost?
#
# The trial succeeds if it rules out a cure rate more than 10 points below the standard's. The
# what-if moves the truth: at the margin, success is the type I error.
format: 1
name: Non-inferiority of a shorter course
replicates: 10000

arms:
  standard: {}
  shorter: {effect: 0}            # the difference in cure rates

accrual: {rate: 20/month, max_patients: 400}

outcome: {type: binary, risk: 0.85, scale: risk_difference, delay: 4 weeks}

analysis:
  margin: -0.1                    # the difference under the null
  alternative: greater
  test: score

what_if:
  arms.shorter.effect: [-0.1, -0.03, 0]
