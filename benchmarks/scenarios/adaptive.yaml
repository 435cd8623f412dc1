# The chances are updated after 200, 400, ... and 1,800 outcomes.
name: Four arms, with chances updated at nine looks
arms: {control: {}, a: {}, b: {effect: 1.2}, c: {effect: 1.4}}
accrual: {rate: 20/week, max_patients: 2000}
outcome: {type: binary, risk: 0.25}
randomizer: {type: response_adaptive, update_every: 200}
analysis: {alternative: greater}
