"""Sizes past which input is refused.

Each is far above real use, and its docstring is its entry in the manual.
"""

SCENARIO_BYTES = 2**20
"""Bytes in a scenario file."""
SCENARIO_VALUES = 100_000
"""Values in a scenario, with its aliases written out."""
NESTING = 30
"""Levels of nesting in a scenario."""
VARIANTS = 2_000
"""What-if variants."""
REPLICATES = 100_000_000
"""Replicates of a variant."""
WORKERS = 1_024
"""Local workers."""
FILE_BYTES = 100 * 2**20
"""Bytes in a data file; for a workbook, also once it is unpacked."""
FILE_CELLS = 5_000_000
"""Cells in a data file, empty ones included."""
COVARIATES = 1_000
"""Columns in a data file, or generated covariates."""
CATEGORIES = 500
"""Levels of a covariate in a model, or strata of an analysis."""
SUBGROUPS = 100
"""Subgroups that are asked for, or that one covariate of an effect makes."""
STEPS = 100
"""Steps in a list of effects over time."""
PATIENTS = 1_000_000
"""Rows in a data file, and `max_patients`. A trial with this many arrivals has run out."""
MATCHED_PATIENTS = 20_000
"""Patients under matching."""
ARMS = 200
"""Arms."""
OUTCOMES = 10
"""Outcomes."""
HYPOTHESES = 50
"""Hypotheses that share alpha: experimental arms times outcomes."""
SELECTED_HYPOTHESES = 10
"""Hypotheses in the closed test that follows a selection of arms."""
SITES = 2_000
"""Sites."""
MONITORS = 20
"""Monitors."""
LISTED_LOOKS = 1_000
"""Looks in a list."""
SEQUENTIAL_LOOKS = 300
"""Looks of a group sequential monitor in one trial."""
LOOKS = 1_000_000
"""Looks of any monitor in one trial."""
COUNT = 10**12
"""Any other count, such as the outcomes at a look."""
RECURRENCES = 1_000
"""Events that one patient is expected to have, for a count."""
BLOCKS = 1_000
"""Blocks of an N-of-1 trial, and patients in a series."""
YEARS = 1_000
"""Years in a duration, and in a trial."""
UNCAPPED_YEARS = 100
"""Years after which a trial with no cap on patients is ended, unless it has a `max_duration`."""
