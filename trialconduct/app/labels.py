"""The page's words for settings."""

import re

from trialconduct.report.words import capital, spaced

# What a site, a country or an arm can have; and the parts of a setting that has several.
_NAMES = {
    r"count": "Number of sites",
    r"rate(\.mean)?": "Patients arriving at each site",
    r"rate\.cv": "Variation between sites' rates (CV)",
    r"opens": "Opening",
    r"opens\.if_behind\.at": "Enrollment is reviewed at",
    r"opens\.if_behind\.randomized": "Open if the number randomized is below",
    r"opens\.delay": "Time from the review to opening",
    r"opens\.after_patients": "Opens after this many patients",
    r"opens\.after_experimental_patients": "Opens after this many patients not on control",
    r"closes": "Closing",
    r"ramp_up": "Time to reach full speed",
    r"fade\.to": "Share of the rate left after slowing down",
    r"fade\.over": "Time over which a site slows down",
    r"never_enroll": "Share of sites that never enroll",
    r"screen_failure": "Share who fail screening",
    r"max_patients": "Maximum number of patients",
    r"approval": "Approval",
    r"seasons": "Rate multiplier",
}
_PARTS = {
    "min": "{} (lowest)",
    "max": "{} (highest)",
    "mean": "{} (average)",
    "sd": "{} (standard deviation)",
    "cv": "{} (variation, as a CV)",
    "first": "{} start at",
    "every": "{} repeat every",
    "by": "That share has dropped out by",
    "share": "{}",
    "count": "{}: after this many outcomes",
    "date": "{}: at this time",
    "outcome": "{}: timed by the outcome",
    "whichever": "{}: whichever comes",
}
_OF_A_MOMENT = {"min": "Earliest {}", "max": "Latest {}"}


def label_within(label: str, path: str, key: str) -> str:
    """The label of the part `key` of the setting at `path`, which is itself called `label`."""
    whole = f"{path}.{key}"
    if step := re.search(r"\.(\d+)\.(from|rate)$", whole):
        period = int(step[1]) + 1
        return f"Period {period} starts at" if key == "from" else f"{label} in period {period}"
    if step := re.search(r"\.(\d+)\.effect$", whole):
        return f"{label} in period {int(step[1]) + 1}"
    if not path.startswith(("monitor", "outcome", "enrollment", "closeout")):
        # The longest match is the most particular.
        for pattern in sorted(_NAMES, key=len, reverse=True):
            if re.search(rf"\.({pattern})$", whole):
                return _NAMES[pattern]
    if key == "levels":
        return label
    if path.endswith(".seasons"):
        return f"{label} for {capital(key)}"
    if path.endswith((".opens", ".approval")) and key in _OF_A_MOMENT:
        return _OF_A_MOMENT[key].format(label.lower())
    return _PARTS[key].format(label) if key in _PARTS else f"{label} ({spaced(key)})"
