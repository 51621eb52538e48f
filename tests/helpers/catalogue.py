"""A small catalogue in OPRA's format, with made-up filters, and a server for it on loopback."""

import json
import re
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

PEAK = {"type": "peak_dip", "frequency": 3000, "gain_db": -6, "q": 1}


def slug(text):
    return re.sub(r"\W+", "_", text.lower()).strip("_")


def entries(vendor, product, author="AutoEQ", details="Measured by Rtings", gain=-3, bands=(PEAK,)):
    """In OPRA's order, where a correction comes before its product."""
    product_id = f"{slug(vendor)}::{slug(product)}"
    parameters = {"gain_db": gain, "bands": bands}
    data = dict(author=author, details=details, type="parametric_eq", parameters=parameters)
    return [
        {"type": "vendor", "id": slug(vendor), "data": {"name": vendor}},
        {
            "type": "eq",
            "id": f"{slug(vendor)}:{slug(product)}::{slug(f'{author} {details}')}",
            "data": {**data, "product_id": product_id},
        },
        {"type": "product", "id": product_id, "data": {"name": product, "vendor_id": slug(vendor)}},
    ]


def as_text(*groups):
    return "".join(json.dumps(entry) + "\n" for group in groups for entry in group)


USUAL = as_text(
    entries("Sennheiser", "HD 650", details="Measured by Innerfidelity"),
    entries("Sennheiser", "HD 650", details="Measured by crinacle (worn earpads)"),
    entries("Sennheiser", "HD 650"),
    entries("Sennheiser", "HD 650", "oratory1990", "Harman Target"),
    entries("Sennheiser", "HD650", "oratory1990", "Harman Target"),
    entries("Sennheiser", "HD650", "oratory1990", "USound Target"),
    entries("Sennheiser", "HD 650 (worn earpads)", details="Measured by crinacle"),
    entries("Sennheiser", "HD 600"),
    entries("Sennheiser", "HD 560S"),
    entries("Sony", "WH-1000XM4"),
    entries("Sony", "WF-1000XM4"),
    entries("Apple", "AirPods Pro"),
    entries("Apple", "AirPods Pro (2nd generation)"),
    entries("Apple", "AirPods Max"),
    entries("Moondrop", "Aria"),
    entries("Kiwi Ears", "Aria"),
    entries("RØDE", "NTH-100"),
    entries("Symphonium", "Meteor"),
)


@pytest.fixture
def catalogue(user):
    """The file that the user's first search reads. The tests share a cache, so it starts empty."""
    copy = Path(user.env["XDG_CACHE_HOME"]) / "otolith/catalogue.bin"
    copy.unlink(missing_ok=True)
    yield user.write(user.env["OTOLITH_CATALOGUE"], USUAL)
    copy.unlink(missing_ok=True)


class Server(ThreadingHTTPServer):
    """It gives each request to `answer`, and keeps its headers."""

    daemon_threads = True

    def __init__(self, certificate=None):
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                server.requests.append((self.path, dict(self.headers)))
                server.answer(self)

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.requests, self.answer = [], reply(USUAL.encode(), Content_Length=len(USUAL))
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        scheme = "https" if certificate else "http"
        self.address = f"{scheme}://127.0.0.1:{self.server_port}/database_v1.jsonl"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def handle_error(self, *_):
        """A client that has had enough hangs up."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def reply(body, status=200, **headers):
    """Underscores in a header's name stand for hyphens."""

    def answer(handler):
        handler.send_response(status)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body)

    return answer
