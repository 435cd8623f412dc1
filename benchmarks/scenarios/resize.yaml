# Two looks, with the second stage resized for conditional power.
arms: {control: {}, drug: {effect: 0.3}}
accrual: {rate: 10/week, max_patients: 200}
outcome: {type: continuous}
analysis: {alternative: greater}
monitor: {type: group_sequential, looks: [100, 200], resize: {at_look: 1, conditional_power: 0.8, max: 500}}
what_if: {arms.drug.effect: [0, 0.3]}
