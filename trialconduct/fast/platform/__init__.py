"""Trials in which a patient's chances depend on how the trial has gone: platforms, and
response-adaptive allocation. `trials.py` is the place to start reading.
"""
