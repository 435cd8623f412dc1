"""One trial on the SimPy clock, one file per process."""
