"""From a scenario file to plans. `load` does it all, with the three folders beside it."""
