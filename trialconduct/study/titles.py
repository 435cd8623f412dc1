"""The titles of measures outside their tables."""

TITLES_OF_PARTS = {
    "reject_unadjusted": "Null rejected, unadjusted",
    "reject_all_comers": "Benefit shown in all comers",
    "reject_subgroup": "Benefit shown in the subgroup",
    "resized_too_late": "Increase came too late",
    "dropped_arm_patients_late": "To dropped arms while the committee sat",
}
"""Words that can stand alone, for labels that lean on the line above them in a table."""
