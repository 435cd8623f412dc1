"""The peak memory and the time of one process that runs and saves a million replicates.

python -m benchmarks.memory [SCENARIO]
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import trialconduct

if __name__ == "__main__":
    name = sys.argv[1] if sys.argv[1:] else "sgpv_lag"
    file, start = Path(__file__).parent / "scenarios" / f"{name}.yaml", time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        trialconduct.run(file, replicates=10**6, workers=1, out=folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{name}: {peak:.0f} MB, {time.perf_counter() - start:.0f} s")
