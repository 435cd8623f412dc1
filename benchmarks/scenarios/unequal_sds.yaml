name: The pooled t test, when the smaller arm has twice the sd
arms: {control: {weight: 3}, treated: {sd: 2}}
accrual: {rate: 1/day, max_patients: 160}
outcome: {type: continuous}
analysis: {alternative: greater}
