"""moto's S3 server on loopback, with a switch that makes it fail."""

import logging
import secrets
import threading
import urllib.request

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
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        self.endpoint = f"127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def new_uri(self, name="run"):
        bucket = f"bucket-{secrets.token_hex(4)}"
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
        self.requests.append((environ["REQUEST_METHOD"], environ["PATH_INFO"]))
        return self._app(environ, start_response)
