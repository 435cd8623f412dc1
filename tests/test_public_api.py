import subprocess
import sys

import trialconduct as tc


def test_every_public_name_is_there_and_documented():
    assert [name for name in tc.__all__ if not getattr(tc, name).__doc__] == []


def test_help_imports_nothing_heavy():
    code = "import sys, trialconduct.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pandas", "pydantic", "scipy"} & set(loaded.split())
