# Three arms of 100 against one control, by Dunnett's single-step test.
arms: {control: {}, a: {}, b: {effect: 0.2}, c: {effect: 0.4}}
accrual: {rate: 10/week, max_patients: 400}
outcome: {type: continuous}
analysis: {alternative: greater, multiplicity: dunnett}
