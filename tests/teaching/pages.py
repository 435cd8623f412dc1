"""Opening an exercise, and reading what it shows."""

import json
import re


def start(visit, file, code, width=1366):
    page = visit(file.as_uri(), width)
    page.fill("#code", code)
    page.click("#begin")
    return page


def cells(page, table):
    """A table's cells by their row's label, without the notes under them."""
    read = "(rows) => rows.map((row) => [...row.cells].map((c) => c.firstChild?.textContent))"
    return {label: rest for label, *rest in page.eval_on_selector_all(f"#{table} tbody tr", read)}


def data_of(exercise):
    return json.loads(re.search(r"const exercise = (.*);", exercise.html)[1])
