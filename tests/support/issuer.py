"""An OAuth issuer on loopback, whose tokens a broker checks against its published key."""

import json
import subprocess
import threading
import time
from base64 import b64encode, urlsafe_b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

from congruo_service.local.process import LOOPBACK

CLIENT, SECRET, SCOPE, AUDIENCE = "congruo", "client-S3cret", "kafka", "brokers"


class Issuer(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__((LOOPBACK, 0), _Handler)
        self.url, self.key = f"http://{LOOPBACK}:{self.server_port}", folder / "issuer.key"
        self.catalog_tokens = 0
        """How many the catalog's own client was given. They expire within seconds."""
        _openssl("genrsa", "-out", self.key, "2048")

    @property
    def client_properties(self):
        return {
            "sasl.mechanism": "OAUTHBEARER",
            "sasl.oauthbearer.method": "oidc",
            "sasl.oauthbearer.token.endpoint.url": f"{self.url}/token",
            "sasl.oauthbearer.client.id": CLIENT,
            "sasl.oauthbearer.client.secret": SECRET,
            "sasl.oauthbearer.scope": SCOPE,
            "sasl.oauthbearer.extensions": "logicalCluster=one,identityPoolId=two",
        }

    def keys(self):
        modulus = _openssl("rsa", "-in", self.key, "-noout", "-modulus").decode().partition("=")[2]
        key = {"kty": "RSA", "kid": "1", "e": "AQAB", "n": _text(bytes.fromhex(modulus))}
        return {"keys": [key]}

    def grant(self, lifetime):
        now = int(time.time())
        claims = {"sub": CLIENT, "aud": AUDIENCE, "iss": self.url, "scope": SCOPE}
        parts = {"alg": "RS256", "kid": "1"}, claims | {"iat": now, "exp": now + lifetime}
        body = ".".join(_text(json.dumps(part).encode()) for part in parts)
        signature = _openssl("dgst", "-sha256", "-sign", self.key, input=body.encode())
        return {"access_token": f"{body}.{_text(signature)}", "expires_in": lifetime - 1}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(200, self.server.keys())

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        login = "Basic " + b64encode(f"{CLIENT}:{SECRET}".encode()).decode()
        wanted = {"grant_type": ["client_credentials"], "scope": [SCOPE]}
        if (self.headers["Authorization"], form) == (login, wanted):
            is_catalog = "aiohttp" in self.headers.get("User-Agent", "")
            self.server.catalog_tokens += is_catalog
            self._answer(200, self.server.grant(5 if is_catalog else 3600))
        else:
            self._answer(401, {"error": "invalid_client"})

    def _answer(self, status, document):
        body = json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def running_issuer(folder):
    with Issuer(folder) as issuer:
        threading.Thread(target=issuer.serve_forever, daemon=True).start()
        try:
            yield issuer
        finally:
            issuer.shutdown()


def _openssl(*arguments, **options):
    return subprocess.run(
        ["openssl", *arguments], check=True, capture_output=True, **options
    ).stdout


def _text(data):
    return urlsafe_b64encode(data).decode().rstrip("=")
