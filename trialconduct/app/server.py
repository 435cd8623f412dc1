"""Serving the page to this machine alone."""

import socket
import sys
import threading
import webbrowser
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import groupby
from typing import TYPE_CHECKING, Any

from trialconduct.api.loading import load
from trialconduct.app.exploration import Exploration
from trialconduct.core.errors import InputError, Problem, ReplicateError, dotted
from trialconduct.report.html import render
from trialconduct.report.words import variant_name
from trialconduct.scenario.load import Scenario, Source
from trialconduct.scenario.settings.catalog import Plugin

if TYPE_CHECKING:
    from flask import Flask

_HOST = "127.0.0.1"


def explore(
    scenario: Source,
    *,
    port: int | None = None,
    browser: bool = True,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[Plugin] = (),
) -> None:
    """Serve a what-if page on this machine until interrupted. Without `port`, any free one."""
    try:
        import flask  # noqa: F401
    except ImportError:
        mend = "run: pip install flask"
        raise InputError(
            Problem((), "the page needs Flask, which is not installed", mend)
        ) from None
    from werkzeug.serving import WSGIRequestHandler, make_server

    class Quiet(WSGIRequestHandler):
        """Handles requests without a line on the terminal for each."""

        def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
            """Log nothing, since the page asks several times a second."""

    loaded = load(scenario, set=set, plugins=plugins)
    with _listening(port) as listener:
        app = create_app(loaded)
        server = make_server(_HOST, 0, app, True, request_handler=Quiet, fd=listener.fileno())
        address = f"http://{_HOST}:{listener.getsockname()[1]}/"
        print(f"The page is at {address} until you press Ctrl-C.", file=sys.stderr, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_forever()


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_HOST, port or 0))
    except (OSError, OverflowError) as error:
        what = f"port {port} cannot be used ({getattr(error, 'strerror', None) or error})"
        raise InputError(
            Problem((), what, "give another, or leave it out", file="--port")
        ) from None


def create_app(scenario: Scenario) -> "Flask":
    """The Flask app that serves the page, and answers its posts to /step and /scenario.

    It simulates a first few replicates before it returns.
    """
    from flask import Flask, abort, request

    exploration, lock = Exploration(scenario), threading.Lock()
    exploration.step({}, None)  # compiles, so that the page's first answer is quick
    app = Flask(__name__, static_folder=None)
    # Another site's page must not reach this one through a name of its own.
    app.config.update(TRUSTED_HOSTS=[_HOST, "localhost"], MAX_CONTENT_LENGTH=2**18)

    @app.get("/")
    def page() -> str:
        groups = [
            (name, list(each))
            for name, each in groupby(exploration.controls, lambda control: control.group)
        ]
        return render(
            "explore.html", name=scenario.name, variant=variant_name(scenario.usual), groups=groups
        )

    @app.post("/<any(step, scenario):what>")
    def answer(what: str) -> dict[str, Any]:
        asked = request.get_json()
        if not isinstance(asked, dict):
            abort(400)
        texts, pinned = asked.get("settings"), asked.get("pinned")
        if not (isinstance(texts, dict) and isinstance(pinned, dict | None)):
            abort(400)
        try:
            with lock:
                return (
                    exploration.step(texts, pinned)
                    if what == "step"
                    else {"yaml": exploration.yaml(texts)}
                )
        except InputError as error:
            return {
                "problems": [[dotted(each.key), each.what, each.mend] for each in error.problems]
            }
        except ReplicateError as error:
            return {"problems": [["", str(error), "change a setting"]]}

    return app
