"""Reading a scenario: its file, its overrides and what-ifs, and the data files that it names."""
