"""Sizes past which input is refused. Each is far above real use."""

SCENARIO_BYTES = 2**20
SCENARIO_VALUES = 100_000
NESTING = 30
VARIANTS = 2_000
REPLICATES = 100_000_000
PATIENTS = 1_000_000
ARMS = 200
SITES = 2_000
LOOKS = 1_000_000
YEARS = 1_000
# Where a trial with no cap on patients is ended, unless the scenario says otherwise.
UNCAPPED_YEARS = 100
