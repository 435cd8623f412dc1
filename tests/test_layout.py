"""The rules of the source's layout that the linters do not cover."""

import ast
import re

import pytest

from tests.helpers import ROOT


@pytest.fixture(scope="module")
def nodes():
    files = sorted((ROOT / "trialconduct").rglob("*.py"))
    return [
        (file.relative_to(ROOT).as_posix(), node)
        for file in files
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
    ]


def test_no_file_imports_another_s_private_name(nodes):
    private = [
        f"{file}: {name.name}"
        for file, node in nodes
        if isinstance(node, ast.ImportFrom)
        for name in node.names
        if name.name.startswith("_")
    ]
    assert not private


def test_private_classes_have_docstrings_too(nodes):
    bare = [
        f"{file}: {node.name}"
        for file, node in nodes
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert not bare


def test_the_architecture_page_names_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    named = re.findall(r"`(?:trialconduct/)?((?!tests)\w+/[\w/]*(?:\.py)?)`", page)
    assert len(named) > 20
    assert not [name for name in named if not (ROOT / "trialconduct" / name).exists()]
