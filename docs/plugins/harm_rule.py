"""Stop when the experimental arm looks clearly worse than control."""

import trialconduct as tc


class HarmSettings(tc.MonitorSettings):
    z: float = -2.0


class HarmRule(tc.Monitor):
    name = "harm_rule"
    settings: HarmSettings

    def decide(self, look, view):
        if look.estimate.z <= self.settings.z:
            return tc.Stop("harm")
        return None

    def conclude(self, stop, final):
        return {"stopped_for_harm": stop is not None}
