name: Selukar's simulation of sufficient follow-up
arms: {control: {}, treated: {}}
accrual: {rate: 400/year, process: even, max_patients: 250}     # entry over the first 0.625
outcome: {type: survival, distribution: {type: weibull, shape: 2, scale: 1 year}}
monitor: {type: follow_up, looks: [1.5 years], after_stop: end}
what_if:
  design:
    no cure, 1.5: {max_duration: 1.5 years}
    0.3 cured, 1.75: {outcome.cure_fraction: 0.3, monitor.looks: [1.75 years], max_duration: 1.75 years}
    0.3 cured, 2.25: {outcome.cure_fraction: 0.3, monitor.looks: [2.25 years], max_duration: 2.25 years}
    0.3 cured, 2.75: {outcome.cure_fraction: 0.3, monitor.looks: [2.75 years], max_duration: 2.75 years}
  models:
    ten: {monitor.families: [exponential, weibull, gamma, log_logistic, generalized_gamma]}
    eight: {}
    Weibull: {monitor.model: weibull}
