"""The web server. It can move motors, so it listens on loopback and lets in only the page that holds its token."""

import mimetypes
import os
import secrets
import socket
import threading
from pathlib import Path
from typing import Any, Self

from flask import Flask, Response, abort, request, send_file, send_from_directory
from pydantic import ValidationError
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.serving import WSGIRequestHandler, make_server

from emcpost.errors import EmcpostError, InputError
from emcpost.ui.folder import MOST_UPLOAD_MB, Folder, OutsideFolder
from emcpost.ui.jobs import Jobs
from emcpost.ui.routes import job_routes, saved_routes
from emcpost.ui.views import describe_error
from emcpost.ui.workbench import Workbench

_STATIC = Path(__file__).with_name("static")
_PAGE_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'none'; base-uri 'self'"
# A file of the folder may be anybody's. It gets an origin of its own, and can fetch nothing.
_FILE_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; font-src data:; form-action 'none'"
)
_SHOWN_IN_BROWSER = (".html", ".png")


class Server:
    """Serves from the moment it is made until the end of a ``with`` block. `address` is what to open."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        token = secrets.token_urlsafe(32)
        self.workbench = Workbench(Folder(folder))
        self.jobs = Jobs()
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"port {port} cannot be used: {error.strerror}", cure="Leave out --port.") from None
        with listener:
            port = listener.getsockname()[1]
            app = _build_app(self.workbench, self.jobs, token, port)
            self._http = make_server("127.0.0.1", port, app, True, request_handler=_Quiet, fd=listener.fileno())
        self.address = f"http://127.0.0.1:{port}/?token={token}"
        self._thread = threading.Thread(target=self._http.serve_forever, args=(0.1,), daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.jobs.end()
        self._http.shutdown()
        self._thread.join()

    def wait(self) -> None:
        while self._thread.is_alive():
            self._thread.join(0.2)  # Windows lets Ctrl-C through only between waits


class _Quiet(WSGIRequestHandler):
    def log(self, *arguments: Any) -> None:
        """A log of requests would hold the token."""


def _build_app(workbench: Workbench, jobs: Jobs, token: str, port: int) -> Flask:
    mimetypes.add_type("text/javascript", ".js")  # the registry of Windows may say otherwise
    mimetypes.add_type("text/css", ".css")
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MOST_UPLOAD_MB * 10**6
    app.json.sort_keys = False  # type: ignore[attr-defined]
    # Below the token, so that each relative address of the page holds it. A cookie would go to every other port too.
    app.register_blueprint(saved_routes(workbench), url_prefix=f"/{token}/api")
    app.register_blueprint(job_routes(workbench, jobs), url_prefix=f"/{token}/api")
    app.register_error_handler(Exception, _answer_error)

    @app.before_request
    def guard() -> None:
        _check_sender(port)
        given = request.args.get("token", "") if request.path == "/" else request.path.split("/")[1]
        if not secrets.compare_digest(given.encode(), token.encode()):
            abort(403, "Open the whole address that `emcpost ui` printed.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.get("/")
    def page() -> str:
        return (_STATIC / "index.html").read_text(encoding="utf-8").replace("TOKEN", token)

    @app.get(f"/{token}/static/<path:name>")
    def static_file(name: str) -> Response:
        return send_from_directory(_STATIC, name)

    @app.get(f"/{token}/files/<path:name>")
    def folder_file(name: str) -> Response:
        path = workbench.folder.path(name).absolute()
        if not path.is_file():
            abort(404)
        response = send_file(path, as_attachment=path.suffix.lower() not in _SHOWN_IN_BROWSER)
        if path.suffix.lower() == ".html":
            response.headers["Content-Security-Policy"] = _FILE_POLICY
        return response

    return app


def _check_sender(port: int) -> None:
    """Another site can send a browser here, or point a name of its own at this computer."""
    host = request.headers.get("Host", "")
    if host not in (f"127.0.0.1:{port}", f"localhost:{port}"):
        abort(403, "The workbench answers only under its own address.")
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        abort(403, "The workbench answers only its own page.")


def _answer_error(error: Exception) -> Any:
    """Bad input is an ordinary answer, which the page shows; a status of 400 or more means a refused request."""
    if isinstance(error, RequestEntityTooLarge):
        return {"error": {"text": f"the file is larger than {MOST_UPLOAD_MB} MB. Copy it into the folder."}}, 413
    if isinstance(error, HTTPException):
        return {"error": {"text": error.description}}, error.code
    if isinstance(error, ValidationError):
        return {"error": {"text": "the request is not understood"}}, 400
    if not isinstance(error, EmcpostError) and os.environ.get("EMCPOST_DEBUG"):
        raise error
    status = 403 if isinstance(error, OutsideFolder) else 200 if isinstance(error, EmcpostError) else 500
    return {"error": describe_error(error)}, status
