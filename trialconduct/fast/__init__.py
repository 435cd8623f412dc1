"""The compiled engine: blocks of trials, laid out as arrays and cut where they stop.

It gives the very trials that the event engine does. `blocks.py` is the place to start reading.
"""
