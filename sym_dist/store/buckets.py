"""Connecting to a bucket of S3 or of Google Cloud Storage."""

import contextlib
import os
from functools import cache
from http import client
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import pyarrow as pa
from pyarrow import fs

ANSWER_SECONDS = 5.0


@cache
def connect(scheme: str, bucket: str, options: str) -> fs.FileSystem:
    """`options` is the query of the user's URI, and overrides all that is chosen here."""
    given = dict(parse_qsl(options))
    if scheme == "s3":
        defaults = {"region": given.get("region") or _region(bucket, _endpoint(given))}
        if pa.cpp_version_info.major >= 21:
            defaults["allow_delayed_open"] = "true"  # one request to write a small file, and not three
    else:
        defaults = {"retry_limit_seconds": "10"}  # and not a quarter of an hour
    return fs.FileSystem.from_uri(f"{scheme}://{bucket}?{urlencode(defaults | given, quote_via=quote)}")[0]


def explain(error: OSError) -> str:
    """pyarrow's words, with a remedy where they give only a status."""
    if "HTTP status 301" in str(error) or "PermanentRedirect" in str(error):
        return f"the bucket is in another region; name it in the URI, as in s3://BUCKET/NAME?region=eu-west-1 ({error})"
    return str(error)


def _endpoint(options: dict[str, str]) -> str | None:
    """The URL of the S3 server, unless it is Amazon's usual one."""
    named = (
        options.get("endpoint_override") or os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    )
    return named if not named or "://" in named else f"{options.get('scheme', 'https')}://{named}"


def _region(bucket: str, endpoint: str | None) -> str:
    """The bucket's own. AWS_REGION tells where the user or the machine is, and so is only the fallback.

    pyarrow would put the question to Amazon even when another server is named, so that one is asked from here.
    """
    found = None
    with contextlib.suppress(OSError, ValueError, client.HTTPException):
        found = _ask_region(bucket, endpoint) if endpoint else fs.resolve_s3_region(bucket)
    return found or os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION") or "us-east-1"


def _ask_region(bucket: str, endpoint: str) -> str | None:
    """S3 names the region in a header even when it refuses the request, so no credentials are needed."""
    server = urlsplit(endpoint)
    kind = client.HTTPConnection if server.scheme == "http" else client.HTTPSConnection
    with contextlib.closing(kind(server.netloc, timeout=ANSWER_SECONDS)) as connection:
        connection.request("HEAD", f"{server.path.rstrip('/')}/{quote(bucket)}")
        return connection.getresponse().getheader("x-amz-bucket-region")
