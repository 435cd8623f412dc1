# Negative binomial counts over one year each, with one analysis.
arms: {control: {}, treated: {effect: 0.7}}
accrual: {rate: 30/month, max_patients: 400}
outcome: {type: count, rate: 1.2/year, dispersion: 0.6, exposure: 1 year}
analysis: {alternative: less}
