name: Rare events, a margin, and one early look for futility
arms: {control: {}, treated: {effect: 0.5}}
accrual: {rate: 1000/month, process: even, max_patients: 20000}
# At this median, 0.3% have the event by 12 months.
outcome: {type: survival, median: 2768.43 months, dropout: {share: 0.15, by: 12 months}}
analysis: {alternative: less, margin: 0.9}
monitor: {type: group_sequential, efficacy: false, looks: [19, 125], futility: {z: -1}}
