"""Helpers for the tests of saving."""

import shutil

from tests.helpers import ROOT

FIXTURES = ROOT / "tests/fixtures"


def contents(folder):
    """Every file in a folder but the hidden ones."""
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def copy_fixture(name, to):
    return shutil.copytree(FIXTURES / name, to, copy_function=shutil.copy, dirs_exist_ok=True)


def zero_some_bytes(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 8 : len(content) // 8 + 64] = bytes(64)
    file.write_bytes(content)
