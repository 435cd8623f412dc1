name: Hazards that cross, with more dropout on the treated arm
arms:
  control: {}
  treated:
    effect: [{from: 0, effect: 1.3}, {from: 4 months, effect: 0.55}]
    dropout: {share: 0.2, by: 12 months}
accrual: {rate: 30/month, process: even, max_patients: 450}
outcome: {type: survival, median: 12 months, dropout: {share: 0.05, by: 12 months}, max_events: 280}
analysis: {alternative: less}
