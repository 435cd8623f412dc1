"""The compiled engine, one feature at a time."""

from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.files import BUNDLED, SCENARIOS
from benchmarks.speed.timers import replicate_timer
from benchmarks.speed.workload import Group, Timers, Workload
from benchmarks.speed.yardstick import against_baseline, time_baseline

_SURVIVAL, _SUBGROUPS = SCENARIOS / "survival.yaml", SCENARIOS / "subgroup_events.yaml"
_PLAIN_SUBGROUPS = {"monitor.looks": [90, 175], "arms.drug.effect": 0.7}
_STEPS = [{"from": 0, "effect": 1.2}, {"from": "4 months", "effect": 0.6}]
_DATED_LOOKS = {"type": "group_sequential", "looks": ["12 months", "18 months"]}


def sites(count: int, patients: int) -> Timers:
    """For each 400 patients of `forty_sites`, grown to this size."""
    groups = ("British", "German", "Spanish", "Polish")
    settings = {f"accrual.sites.{name}.count": count // 4 - (name == "British") for name in groups}
    settings |= {"accrual.sites.rescue.count": 0, "approval": "slipped"}
    settings |= {"accrual.max_patients": patients, "monitor.looks": [patients // 2]}
    timer = replicate_timer(BUNDLED / "forty_sites.yaml", settings)
    return Timers(lambda: timer() * 400 / patients, time_baseline)


def beside_plain(
    name: str, about: str, file: Path, plain: dict[str, Any], feature: dict[str, Any]
) -> Workload:
    """A feature may take twice as long as the design without it."""

    def prepare() -> Timers:
        return Timers(replicate_timer(file, plain | feature), replicate_timer(file, plain))

    return Workload(name, about, prepare, "the plain design", target=2)


GROUP = Group(
    "compiled",
    [
        Workload(
            "lagged_sgpv",
            "a look at every outcome from 20, with 100 pending",
            partial(against_baseline, SCENARIOS / "sgpv_lag.yaml", {"accrual.max_patients": 512}),
            target=1 / 20,
        ),
        Workload(
            "grid",
            "one replicate of all 24 SGPV designs",
            partial(against_baseline, SCENARIOS / "sgpv_grid.yaml", {}),
            target=1 / 2,
        ),
        Workload(
            "minimization",
            "500 patients, with outcomes and analysis",
            partial(against_baseline, SCENARIOS / "minimization.yaml", {}),
            target=1 / 4,
        ),
        Workload("sites", "400 patients at 40 sites", partial(sites, 40, 400), target=2),
        Workload(
            "thousand_sites",
            "400 of 20,000 patients at 1,000 sites",
            partial(sites, 1000, 20_000),
            target=4,
        ),
        beside_plain(
            "margin", "the survival trial with a margin", _SURVIVAL, {}, {"analysis.margin": 1.1}
        ),
        beside_plain(
            "score_test",
            "400 patients, with a margin",
            BUNDLED / "non_inferiority.yaml",
            {"what_if": None, "analysis": {}},
            {"analysis": {"margin": -0.1, "test": "score"}},
        ),
        beside_plain(
            "beta_spending",
            "the survival trial with dated looks",
            _SURVIVAL,
            {"monitor.looks": ["14 months", "20 months", 320]},
            {"monitor.futility": {"spending": "obrien_fleming", "power": 0.9}},
        ),
        beside_plain(
            "varying_effect",
            "by subgroup and over time",
            _SUBGROUPS,
            _PLAIN_SUBGROUPS,
            {
                "arms.drug.effect": {
                    "by": "biomarker",
                    "levels": {"positive": _STEPS, "negative": 0.9},
                }
            },
        ),
        beside_plain(
            "look_rules",
            "looks at events in a subgroup",
            _SUBGROUPS,
            _PLAIN_SUBGROUPS,
            {"monitor.looks": [{"count": n, "where": {"biomarker": "positive"}} for n in (25, 50)]},
        ),
        Workload(
            "weighted_log_rank",
            "the survival trial",
            partial(
                against_baseline,
                _SURVIVAL,
                {"analysis.test": {"type": "weighted_log_rank", "gamma": 1}},
            ),
            target=15,
        ),
        Workload(
            "rmst",
            "the survival trial",
            partial(
                against_baseline, _SURVIVAL, {"analysis.test": {"type": "rmst", "at": "12 months"}}
            ),
            target=15,
        ),
        Workload(
            "counts",
            "500 patients, two dated looks",
            partial(
                against_baseline,
                SCENARIOS / "counts.yaml",
                {"accrual.max_patients": 500, "monitor": _DATED_LOOKS},
            ),
            target=15,
        ),
    ],
)
