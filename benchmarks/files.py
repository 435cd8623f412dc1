"""Where the benchmarks' scenarios are."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
BUNDLED, SCENARIOS = ROOT / "scenarios", ROOT / "benchmarks" / "scenarios"
