"""A judgement of follow-up: in words, as JSON, and as a picture."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trialconduct.report.text import noted, paragraph, plural
from trialconduct.stats.cure import Assessment, CureFit
from trialconduct.stats.cure_likelihood import Q_LIMIT
from trialconduct.stats.lifetimes import KaplanMeier
from trialconduct.study.folder import write_named
from trialconduct.study.follow_up import Group, Judged
from trialconduct.study.layout import FORMAT


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def model_record(fit: CureFit) -> dict[str, Any]:
    """One fitted model as plain data. A number is None if it is unknown or the fit failed."""
    numbers = {
        "aic": fit.aic,
        "cure_fraction": fit.cure_fraction,
        "cure_lower": fit.cure_interval[0],
        "cure_upper": fit.cure_interval[1],
        "ratio": fit.ratio,
        "ratio_lower": fit.ratio_interval[0],
        "ratio_upper": fit.ratio_interval[1],
        "shape": math.nan,
        "scale": math.nan,
        **fit.parameters,
    }
    failed = math.isnan(fit.aic)
    record = {name: None if failed else _known(value) for name, value in numbers.items()}
    if "q" in record:
        record["q_at_limit"] = None if failed else fit.is_at_q_limit
    return {"name": fit.name, "failed": failed} | record


def _record(group: Group) -> dict[str, Any]:
    found = group.found
    best = model_record(found.best) if found.best else {}
    return {
        "best_model": best.get("name"),
        **{
            key: best.get(key)
            for key in model_record(found.fits[0])
            if key.startswith(("cure", "ratio"))
        },
        "sufficient": bool(found.sufficient),
        "patients": len(group.time),
        "events": int(group.failed.sum()),
        "longest": found.longest,
        "maller_zhou_alpha": _known(found.maller_zhou),
        "maller_zhou_q": _known(found.maller_zhou_q),
        "shen_alpha": _known(found.shen),
        "models": list(map(model_record, found.fits)),
    }


def follow_up_json(judged: Judged) -> dict[str, Any]:
    """What `follow-up --json` prints: everyone's verdict, with each group's under `groups`."""
    everyone, *groups = judged.groups
    by_group = [{"group": group.name} | _record(group) for group in groups]
    return {"format": FORMAT, **_record(everyone), "groups": by_group, "notes": list(judged.notes)}


def _verdict(found: Assessment) -> str:
    best = found.best
    if best is None:
        return "Follow-up cannot be judged: no model could be fitted."
    if not best.cure_fraction > 0.025:
        return (
            f"Follow-up is not sufficient: the model ({best.name}) finds no cured share above 2.5%."
        )
    cured = "{:.1%} ({:.1%} to {:.1%})".format(best.cure_fraction, *best.cure_interval)
    ratio = "{:.3f} ({:.3f} to {:.3f})".format(best.ratio, *best.ratio_interval)
    return (
        f"Follow-up is {'' if found.sufficient else 'not '}sufficient. The model ({best.name}) has "
        f"{cured} cured, and {'few' if found.sufficient else 'too many'} of those still free of "
        f"the event are uncured: the ratio is {ratio}, and must be below 0.05."
    )


def _prentice(fit: CureFit) -> str:
    """A generalized gamma's parameters in words; nothing for another family, or a failed fit."""
    if "q" not in fit.parameters or math.isnan(fit.aic):
        return ""
    return "mu {mu:z.3f}, sigma {sigma:.3f} and Q {q:z.3f}".format_map(fit.parameters)


def _generalized_gammas(found: Assessment) -> Iterator[str]:
    """A paragraph on their parameters, if any was fitted."""
    fits = [fit for fit in found.fits if _prentice(fit)]
    if not fits:
        return
    each = (f"{'with' if fit.has_cure else 'without'} cure has {_prentice(fit)}" for fit in fits)
    text = (
        f"The generalized gamma {'; the one '.join(each)}. Mu and sigma are the location and scale "
        "of log time, and Q is the shape: 1 is the Weibull, and 0 the log-normal."
    )
    if any(fit.is_at_q_limit for fit in fits):
        text += (
            f" A Q of ±{Q_LIMIT:g} is the limit of the search: that curve has a sharp corner at "
            "the first or last events, and its intervals take Q as known, so trust it less."
        )
    yield from ["", *paragraph(text)]


def _lines(group: Group) -> Iterator[str]:
    found, events = group.found, plural(int(group.failed.sum()), "event")
    size = f"{plural(len(group.time), 'patient')}, {events}, longest follow-up {found.longest:,.6g}"
    width = max(20, *(len(fit.name) + 1 for fit in found.fits))
    yield from paragraph(f"{group.name or 'Everyone'}: {size}")
    yield from [
        "",
        *paragraph(_verdict(found)),
        "",
        f"  {'Model':<{width}}{'AIC':>10}{'Cured':>9}{'Ratio':>9}",
    ]
    for fit in found.fits:
        cure = f"{fit.cure_fraction:9.1%}{fit.ratio:9.3f}" if fit.has_cure else ""
        numbers = "  the fit failed" if math.isnan(fit.aic) else f"{fit.aic:10.2f}{cure}"
        yield f"{'*' if fit is found.best else ' '} {fit.name:<{width}}{numbers}"
    yield from _generalized_gammas(found)
    older = "do not apply, since the longest time ends in an event."
    if not math.isnan(found.shen):
        older = (
            f"say sufficient below 0.05: Maller and Zhou's alpha is {found.maller_zhou:.4f} "
            f"(q = {found.maller_zhou_q:.4f}), and Shen's is {found.shen:.4f}."
        )
    yield from ["", *paragraph(f"The older tests {older}")]


def follow_up_text(judged: Judged) -> str:
    """What `follow-up` prints: each group's verdict, models and older tests, and the notes."""
    parts = ["\n".join(_lines(group)) for group in judged.groups]
    return "\n".join(["\n\n".join(parts), *noted(judged.notes)])


def plot_follow_up(judged: Judged, path: Path) -> None:
    """Save each group's Kaplan-Meier curve with its best model's, or everyone's if ungrouped.

    Raises `InputError` unless the path ends in .png, .svg or .pdf.
    """
    from matplotlib.figure import Figure

    from trialconduct.report.charts.drawing import COLOURS, picture_format

    kind = picture_format(path)
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes = figure.subplots()
    for number, group in enumerate(judged.groups[1:] or judged.groups):
        colour, curve = COLOURS[number % len(COLOURS)], KaplanMeier(group.time, group.failed)
        times, censored = np.unique([0, *group.time]), np.unique(group.time[~group.failed])
        name = f"{group.name or 'Everyone'}: Kaplan-Meier"
        axes.step(times, curve.at(times), where="post", color=colour, label=name)
        axes.plot(censored, curve.at(censored), "|", color=colour, markersize=4, alpha=0.5)
        if best := group.found.best:
            times = np.linspace(0, group.found.longest, 200)
            verdict = "sufficient" if group.found.sufficient else "not sufficient"
            name = f"{best.name.replace('_', ' ')} model: {verdict}"
            name = "\n".join(filter(None, (name, _prentice(best))))
            axes.plot(times, best.survival(times), "--", color=colour, label=name)
            if best.cure_fraction:
                axes.axhline(
                    best.cure_fraction,
                    color=colour,
                    ls=":",
                    label=f"{best.cure_fraction:.0%} cured",
                )
    axes.set(ylim=(0, 1.02), xlim=(0, None), ylabel="Share free of the event")
    axes.spines[["top", "right"]].set_visible(False)
    legend = figure.legend(frameon=False, loc="outside lower center", ncols=min(number + 1, 2))
    for text in (axes.set_xlabel(judged.time_column), *legend.get_texts()):
        text.set_parse_math(False)  # users' names are not formulas
    figure.savefig(picture := io.BytesIO(), format=kind, dpi=150)
    write_named(path, picture.getvalue())
