# Two correlated outcomes, tested in order.
arms: {control: {}, drug: {effects: {first: 0.3, second: 0.25}}}
accrual: {rate: 10/week, max_patients: 400}
outcomes: {first: {type: continuous}, second: {type: continuous}}
dependence: [{between: [first, second], r: 0.5}]
analysis: {alternative: greater, multiplicity: {type: in_order, order: [first, second]}}
