"""Estimators of an arm's effect, from what is known so far."""
