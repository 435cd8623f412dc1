# The one-sided SGPV design of Chipman, Greevy, Mayberry and Blume (2022), with no cap on patients.
# At one patient a day, a delay of 100 days leaves 100 outcomes pending at every look.
name: One-sided SGPV monitoring with lagged outcomes
arms:
  control: {}
  treated: {effect: 0}
accrual: {rate: 1/day, process: even, max_patients: unlimited}
outcome: {type: continuous, sd: 1, delay: 100 days}
randomizer: {type: blocks, size: 2}
analysis: {alternative: greater}
monitor:
  type: sgpv
  trivial: 0.15
  meaningful: 0.5
  looks: {first: 20, every: 1}
