"""What a finished trial is worth. Each file defines, labels and computes one topic's measures.

The functions take one trial's numbers from the event engine, or columns of many from the compiled
one. `trial.measure` puts them together, and `catalog` lists them.
"""
