# One patient crosses between two treatments, and may stop halfway if the answer is clear.
#
# After Selukar (2021). With so few blocks, normal boundaries reject a true null far too often;
# moving them to the t scale mends most of that. Stopping early also flatters the estimate, which
# the estimates that allow for the stop undo.
format: 1
name: A monitored N-of-1 trial
replicates: 4000

arms:
  placebo: {}
  drug: {effect: 1}

n_of_1:
  blocks: 13
  periods_per_block: 2            # one on each arm, in random order
  period: 1 week
  washout: 2 days
  block_sd: 1                     # good and bad fortnights
  # carryover: 0.3                # try these, to see the method's assumptions fail
  # missed: 0.15

outcome: {type: continuous, sd: 1, delay: 1 day}

monitor:
  type: group_sequential
  alpha: 0.05
  boundary: obrien_fleming
  looks: [7, 13]                  # in blocks

what_if:
  arms.drug.effect: [0, 1]
  monitor.scale: [normal, t]
