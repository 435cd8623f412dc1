"""Time and peak memory of one matched trial of 5,000 patients (not on Windows).

python -m benchmarks.large_matching MR|SRR|"SMR dynamic"
"""

import resource
import sys
import time

import trialconduct
from benchmarks.speed import SCENARIOS

if __name__ == "__main__":
    file, design = SCENARIOS / "matching_ten.yaml", sys.argv[1]
    trialconduct.trace(file, set={"design": design, "accrual.max_patients": 50})
    settings = {"design": design, "accrual.max_patients": 5000}
    if design == "MR":
        settings["enrollment.batch_size"] = 5000
    start = time.perf_counter()
    trialconduct.run(file, replicates=1, workers=1, set=settings)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{design}: {time.perf_counter() - start:.1f} s, {megabytes:.0f} MB")
