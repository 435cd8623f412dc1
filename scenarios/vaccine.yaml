# A vaccine must be shown over 30% effective. Are about 50 cases enough, and does the test matter?
#
# Efficacy is one minus the risk ratio, so 30% is a margin of 0.7. A very good vaccine may have no
# case at all: there is then no finite estimate, but still a test. `model` is Wald's test.
format: 1
name: A vaccine trial with few cases
replicates: 2000

arms:
  placebo: {}
  vaccine: {effect: 0.2}          # 80% efficacy

accrual: {rate: 300/week, max_patients: 4000}

outcome: {type: binary, risk: 0.02, scale: risk_ratio, delay: 6 months}

analysis: {margin: 0.7, alternative: less, test: score}

monitor:
  type: group_sequential
  spending: pocock
  looks: [2000]                   # when half have been followed for six months

what_if:
  arms.vaccine.effect: [0.05, 0.2, 0.7]
  analysis.test: [score, model]
