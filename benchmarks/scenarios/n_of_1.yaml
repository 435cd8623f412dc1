name: Selukar's simulation of a monitored N-of-1 trial
arms: {control: {}, treated: {}}
n_of_1: {blocks: 13, periods_per_block: 2, period: 1 week, block_sd: 1}
outcome: {type: continuous, sd: 1}
monitor: {type: group_sequential, alpha: 0.05, boundary: obrien_fleming, looks: [7, 13]}
what_if:
  design:
    2 periods, effect 0: {}
    2 periods, effect 1: {arms.treated.effect: 1}
    6 periods, effect 0: {n_of_1.periods_per_block: 6}
    6 periods, effect 0.75: {n_of_1.periods_per_block: 6, arms.treated.effect: 0.75}
