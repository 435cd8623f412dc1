"""Any setting's value in words, as `check` shows it."""

from typing import Any

from trialconduct.report.words import spaced
from trialconduct.scenario.settings.resolved import resolved

_NAMED = {
    "obrien_fleming": "O'Brien-Fleming",
    "pocock": "Pocock",
    "hwang_shih_decani": "Hwang-Shih-DeCani",
    "wang_tsiatis": "Wang-Tsiatis",
    "haybittle_peto": "Haybittle-Peto",
    "begg_iglewicz": "Begg-Iglewicz",
    "atkinson": "Atkinson",
    "weibull": "Weibull",
    "weighted_log_rank": "weighted log-rank",
    "rmst": "RMST",
}


def in_words(value: Any) -> str:
    """Resolved settings as words: `gamma (mean 3 weeks, sd 1 week)`."""
    if isinstance(value, list):
        return f"[{', '.join(map(in_words, value))}]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}" if abs(value) >= 1e5 else f"{value:g}"
    if not isinstance(value, dict):
        return "none" if value is None else str(value)
    details = ", ".join(
        f"{spaced(key)} {in_words(each)}" for key, each in value.items() if key != "type"
    )
    if "type" not in value:
        return f"({details})"
    name = _NAMED.get(value["type"], spaced(value["type"]))
    return f"{name} ({details})" if details else name


def in_full(value: Any) -> str:
    """Settings as words, with every default filled in."""
    return in_words(resolved(value))
