# Why a stopped trial changes its mind.
#
# The drug does nothing. The monitor looks whenever outcomes come in, so now and then luck makes the
# drug look good and the trial stops. Those still in follow-up then report, without that luck.
format: 1
name: Why a stopped trial changes its mind
replicates: 10000

arms:
  placebo: {}
  drug: {effect: 0}

accrual: {rate: 6/week, max_patients: 400}
enrollment: {batch_every: 1 week}
outcome: {type: continuous, sd: 1, delay: 16 weeks}     # about 100 patients are always pending
analysis: {alternative: greater}

monitor:
  type: sgpv
  trivial: 0.15
  meaningful: 0.5
  looks: {first: 20, every: 1}

what_if:
  outcome.delay: [0, 4 weeks, 8 weeks, 16 weeks, 32 weeks]
