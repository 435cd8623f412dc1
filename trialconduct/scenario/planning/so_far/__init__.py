"""From a running trial's log to a plan that goes on from it."""
