"""Seconds from a change on the live page to its first results: python -m benchmarks.explore"""

import time

import trialconduct
from trialconduct.app.server import create_app
from trialconduct.scenario.examples import bundled

if __name__ == "__main__":
    for name, file in bundled().items():
        scenario = trialconduct.load(file)
        if len(scenario.usual.plan.arms) == 1:
            client, start = create_app(scenario).test_client(), time.perf_counter()
            answer = client.post(
                "/step",
                json={
                    "settings": {
                        "outcome.entry_lag": "2 days",
                        "outcome.entry_lag.mean": "2 months",
                    }
                },
            ).json
            print(f"{name:26}{time.perf_counter() - start:6.2f} s{answer['replicates']:8,} trials")
