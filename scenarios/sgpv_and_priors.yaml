# SGPV monitoring beside two Bayesian rules with the same regions, after Chipman (2019).
#
# The "flat" prior puts 80% of effects between -1 and 1. The skeptical one mixes that equally with
# a prior that has 90% of them in the trivial region. It pulls estimates toward no effect, so it
# gives up sooner, and its interval more often misses a real effect.
format: 1
name: SGPV monitoring against flat and skeptical priors
replicates: 2000

arms:
  control: {}
  treated: {effect: 0.5}

accrual: {rate: 6/week, max_patients: 400}

outcome: {type: continuous, sd: 1, delay: 4 weeks}

analysis: {alternative: greater}

what_if:
  arms.treated.effect: [0, 0.5]
  monitor:
    SGPV: &shared                 # the other two take these keys, and change the type
      type: sgpv
      trivial: 0.15
      meaningful: 0.5
      looks: {first: 20, every: 10}
      affirm: 10
    flat prior:
      <<: *shared
      type: posterior
      alpha: 0.025                # rule out a region once its chance is below this
      prior: {type: normal, sd: 0.7803}
    skeptical prior:
      <<: *shared
      type: posterior
      alpha: 0.025
      prior:
        type: mixture
        components:
          - {weight: 0.5, sd: 0.7803}
          - {weight: 0.5, sd: 0.0912}
