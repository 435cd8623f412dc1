"""Filling in the pages' templates. Whatever is not marked safe is escaped."""

import html
from functools import cache
from importlib.metadata import version
from typing import Any

import jinja2


@cache
def _environment() -> jinja2.Environment:
    packages = ("report", "app", "teaching")
    folders = [jinja2.PackageLoader("trialconduct", f"{each}/templates") for each in packages]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    """The HTML of a template from any package's folder of them, filled with these values."""
    return (
        _environment()
        .get_template(template)
        .render(values, generator_version=version("trialconduct"))
    )


def framed(page: str, title: str) -> str:
    """The page inside an iframe, so that a notebook's own styles and scripts are left alone."""
    return (
        f'<iframe title="{html.escape(title)}" srcdoc="{html.escape(page)}" '
        'sandbox="allow-scripts allow-downloads" style="width:100%;height:860px;border:0"></iframe>'
    )
