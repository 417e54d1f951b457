"""moto's S3 server on loopback, with switches for what a real store can do to a client, and a stand-in for Google's."""

import json
import logging
import secrets
import threading
import urllib.request
from urllib.parse import parse_qsl

import pandas as pd
from pyarrow import fs


class ObjectStore:
    def __init__(self):
        from moto.server import create_backend_app
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._app = create_backend_app("s3")
        self.failing = False
        self.requests = []
        self.before_request = None
        """Called with the method and the path, before the request is served."""
        self.regions = {}
        """By bucket. A request that is signed for another region is then turned away, as Amazon does."""
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self.endpoint = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def new_uri(self, name="run", bucket=None):
        bucket = bucket or f"bucket-{secrets.token_hex(4)}"
        request = urllib.request.Request(f"http://{self.endpoint}/{bucket}", method="PUT")
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
        return f"s3://{bucket}/{name}?endpoint_override={self.endpoint}&scheme=http"

    def rows_in(self, uri):
        system = fs.S3FileSystem(endpoint_override=self.endpoint, scheme="http", region="us-east-1")
        return pd.read_parquet(f"{uri.removeprefix('s3://').partition('?')[0]}/samples", filesystem=system)

    def close(self):
        self._server.shutdown()

    def _serve(self, environ, start_response):
        if self.failing:
            start_response("503 Service Unavailable", [("Content-Length", "0")])
            return []
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
        self.requests.append((method, path))
        if self.before_request:
            self.before_request(method, path)
        region = self.regions.get(path.split("/")[1])
        if region and f"/{region}/s3/" not in environ.get("HTTP_AUTHORIZATION", ""):
            start_response("301 Moved Permanently", [("Content-Length", "0"), ("x-amz-bucket-region", region)])
            return []
        return self._app(environ, start_response)


class GoogleStore:
    """As much of Google's JSON API as a listing needs, over objects that another tool has put there."""

    def __init__(self, names):
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._names = sorted(names)
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self.options = f"endpoint_override=127.0.0.1:{self._server.server_port}&scheme=http&retry_limit_seconds=1"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self):
        self._server.shutdown()

    def _serve(self, environ, start_response):
        if not environ["PATH_INFO"].endswith("/o") or environ["REQUEST_METHOD"] != "GET":
            start_response("404 Not Found", [("Content-Type", "application/json")])
            return [b'{"error": {"code": 404, "message": "No such object"}}']
        query = dict(parse_qsl(environ["QUERY_STRING"]))
        prefix, items, folders = query.get("prefix", ""), [], set()
        for name in (name for name in self._names if name.startswith(prefix)):
            first, slash, _ = name.removeprefix(prefix).partition("/")
            if slash and query.get("delimiter"):
                folders.add(f"{prefix}{first}/")
            else:
                items.append({"bucket": "bucket", "name": name, "size": "7"})
        start_response("200 OK", [("Content-Type", "application/json")])
        return [json.dumps({"items": items, "prefixes": sorted(folders)}).encode()]
