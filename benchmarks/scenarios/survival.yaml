name: An event-driven trial with three looks
arms: {control: {}, treated: {effect: 0.7}}
accrual: {rate: 25/month, process: even, max_patients: 500}
outcome: {type: survival, median: 12 months, dropout: {share: 0.05, by: 12 months}}
analysis: {alternative: less}
monitor: {type: group_sequential, alpha: 0.025, spending: obrien_fleming, looks: [160, 240, 320]}
