"""Why an arm or enrollment closes, or a patient is turned away, in the words that traces use."""

FULL = "the trial is full"
RAN_OUT = "accrual ran out"
OUT_OF_TIME = "the time limit is reached"
NO_ARM_LEFT = "no arm is left to open"

STOPPED = "stopped by the monitor"
DROPPED = "other arms are kept in its place"
PLANNED_END = "the planned end is reached"
ARM_FULL = "the arm is full"
CLOSING_DATE = "its closing date has come"

NO_ARM_OPEN = "no arm is open"
INELIGIBLE = "eligible for no open arm"
OUTSIDE_SUBGROUP = "the trial is restricted to a subgroup"
RECORDED_ARM_CLOSED = "the recorded arm is not open to them"
SITE_FULL = "their site or country is full"
