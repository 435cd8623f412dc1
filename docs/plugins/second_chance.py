"""Enroll more patients if the first look is promising, but not yet convincing."""

import trialconduct as tc


class SecondChanceSettings(tc.MonitorSettings):
    patients: int


class SecondChance(tc.Monitor):
    name = "second_chance"
    settings: SecondChanceSettings
    changes_the_trial = True

    def decide(self, look, view):
        if look.stage > 1:
            return None
        is_promising = 1 < look.estimate.z < 2
        planned = self.design.max_patients
        return tc.Resize(patients=self.settings.patients if is_promising else planned)
