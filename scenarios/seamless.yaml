# Three doses start. The best on a marker at 8 weeks goes on, and is tested on the score at 6 months.
# The faster patients come, the more of them are on the other doses by the time that those are dropped.
format: 1
name: A seamless trial that picks a dose on an early outcome
replicates: 500
arms:
  placebo: {}
  low: {effects: {score: 0.1, marker: 0.15}}
  middle: {effects: {score: 0.2, marker: 0.3}}
  high: {effects: {score: 0.35, marker: 0.6}}
accrual: {rate: 15/month, max_patients: 400}
outcomes:
  score: {type: continuous, delay: 6 months, dropout: 5%}
  marker: {type: continuous, delay: 8 weeks, hypothesis: false}
dependence: [{between: [marker, score], r: 0.5}]
analysis: {alternative: greater, multiplicity: dunnett}
monitor:
  type: review
  outcome: marker
  looks: [{count: 120, over: all_arms}]
  decision_delay: 6 weeks
  keep: {at_look: 1, best: 1}
what_if:
  accrual.rate: [15/month, 40/month, 100/month]
