"""Short ways to call a command."""

import json
import shlex

from typer.testing import CliRunner

from trialconduct.cli.main import app


def call(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def assert_twins(line, answer):
    """The command prints the function's answer, in words and as JSON."""
    assert call(line).stdout == f"{answer}\n"
    assert json.loads(call(f"{line} --json").stdout) == answer.to_dict()
    assert max(map(len, str(answer).splitlines())) <= 80


def refusal(line):
    done = call(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert "Fix: " in done.stderr
    return done.stderr


def words(answer):
    return " ".join(str(answer).split())
