"""A server on loopback that stands in for every upstream host."""

import http.server
import os
import subprocess
import threading
import urllib.parse
from pathlib import Path

PORT = 8080
ADDRESS = f"http://127.0.0.1:{PORT}/"
GIT_SERVICES = ["/info/refs", "/git-upload-pack"]

# The path of each request, and the status of its answer.
Requests = list[tuple[str, int]]


class Forge(http.server.ThreadingHTTPServer):
    """Serves `root/HOST/PATH` as a file, and `root/HOST/PATH.git` with git's smart protocol."""

    request_queue_size = 128

    def __init__(self, root: Path, port: int = PORT) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.root = root
        self.requests: Requests = []
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Handler(http.server.BaseHTTPRequestHandler):
    server: Forge

    def log_message(self, *_: object) -> None:
        pass

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        path = os.path.normpath(urllib.parse.unquote(path)).lstrip("/")
        body = self.read_body()
        service = next((end for end in GIT_SERVICES if path.endswith(end)), "")
        if service:
            repository = path.removesuffix(service).removesuffix(".git") + ".git"
            self.serve_git(f"/{repository}{service}", query, body)
        elif (self.server.root / path).is_file():
            self.reply(200, (self.server.root / path).read_bytes())
        else:
            self.reply(404)

    do_HEAD = do_POST = do_GET

    def read_body(self) -> bytes:
        if "chunked" not in self.headers.get("Transfer-Encoding", ""):
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size)
            self.rfile.readline()
        self.rfile.readline()
        return body

    def serve_git(self, path: str, query: str, body: bytes) -> None:
        environment = {
            "PATH": os.environ["PATH"],
            "GIT_PROJECT_ROOT": str(self.server.root),
            "GIT_HTTP_EXPORT_ALL": "1",
            "GIT_PROTOCOL": self.headers.get("Git-Protocol", ""),
            "PATH_INFO": path,
            "QUERY_STRING": query,
            "REQUEST_METHOD": self.command,
            "CONTENT_LENGTH": str(len(body)),
            "CONTENT_TYPE": self.headers.get("Content-Type", ""),
            "HTTP_CONTENT_ENCODING": self.headers.get("Content-Encoding", ""),
        }
        backend = subprocess.run(
            ["git", "http-backend"], input=body, env=environment, capture_output=True, check=False
        )
        head, _, content = backend.stdout.partition(b"\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.decode().splitlines())
        self.reply(int(headers.pop("Status", "200")[:3]), content, headers)

    def reply(self, status: int, body: bytes = b"", headers: dict[str, str] | None = None) -> None:
        self.server.requests.append((self.path.partition("?")[0].lstrip("/"), status))
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
