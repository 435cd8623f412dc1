"""The event engine, and designs that are more than two arms and one outcome."""

from functools import partial

import trialconduct
from benchmarks.files import SCENARIOS
from benchmarks.speed.timers import replicate_timer
from benchmarks.speed.workload import Group, Timer, Timers, Workload
from benchmarks.speed.yardstick import against_baseline


def platform_timer(arms: int, patients: int) -> Timer:
    """Milliseconds a thousand patients, with two arms open at a time and a fifth ineligible."""
    file = SCENARIOS / "platform.yaml"
    arm = {"max_patients": patients * 2 // (3 * arms), "eligible": 0.8}
    settings = {"arms": {"control": {}} | {f"arm {n}": arm for n in range(arms)}}
    size = trialconduct.run(file, set=settings, replicates=3, workers=1).summary.randomized_total[0]
    timer = replicate_timer(file, settings)
    return lambda: timer() * 1000 / size


GROUP = Group(
    "designs",
    [
        Workload(
            "lagged_sgpv_events",
            "on the event engine",
            partial(
                against_baseline,
                SCENARIOS / "sgpv_lag.yaml",
                {"accrual.max_patients": 512},
                "events",
            ),
            target=5,
        ),
        Workload(
            "survival_events",
            "on the event engine",
            partial(against_baseline, SCENARIOS / "survival.yaml", {}, "events"),
            target=12,
        ),
        Workload(
            "three_outcomes",
            "600 patients, with PFS, OS and response",
            partial(against_baseline, SCENARIOS / "three_outcomes.yaml", {}),
            target=30,
        ),
        Workload(
            "n_of_1_trial",
            "one trial, with its adjusted estimates",
            partial(against_baseline, SCENARIOS / "n_of_1.yaml", {"design": "2 periods, effect 1"}),
            target=20,
        ),
        Workload(
            "platform_arms",
            "1,000 patients of a 20-arm platform",
            lambda: Timers(platform_timer(20, 3000), platform_timer(2, 3000)),
            "of a 2-arm one",
            target=2,
        ),
        Workload(
            "platform_patients",
            "1,000 patients of 10,000",
            lambda: Timers(platform_timer(5, 10_000), platform_timer(5, 1000)),
            "of 1,000",
            target=1.2,
        ),
        Workload(
            "rematched_trial",
            "512 patients, ten covariates, batches of 6",
            partial(against_baseline, SCENARIOS / "matching_ten.yaml", {"design": "SRR"}),
        ),
    ],
)
