"""The event engine: one trial, played as SimPy processes on one clock.

A patient goes sites -> screening -> enrollment -> allocation -> outcomes. The outcomes bring on
looks -> committee -> arms. `trial.py` wires the parts together, and is the place to start reading.
"""
