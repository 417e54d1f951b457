"""Submitting over a poor connection, and to clusters that are not like the machine that submits."""

import contextlib
import json
import os
import shutil
import site
import subprocess
import sys
import threading
import urllib.error
import urllib.request
import venv
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from click.testing import CliRunner

import sym_dist
from sym_dist import InputError, RunError
from sym_dist.cli import commands
from sym_dist.engine.submission import bundle, jobs_api
from tests.engine.jobs import assert_same_rows, job_file, small_job
from tests.engine.ports import free_port
from tests.engine.processes import RAY_RELEASE, SYM_DIST, Cluster, Process

pytestmark = pytest.mark.slow


class Relay(ThreadingHTTPServer):
    """A proxy to one dashboard. `meddle` may change an answer, or give None to drop the connection."""

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), _Relaying)
        self.target, self.url = url, f"http://127.0.0.1:{self.server_port}"
        self.meddle = lambda route, status, body: (status, body)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Relaying(BaseHTTPRequestHandler):
    def relay(self):
        route, data = urlsplit(self.path).path, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = urllib.request.Request(
            self.server.target + route, data or None, dict(self.headers), method=self.command
        )
        try:
            answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as error:
            answer = error
        with answer:
            found = self.server.meddle(route, answer.status, answer.read())
        if found:
            self.send_response(found[0])
            self.send_header("Content-Length", str(len(found[1])))
            self.end_headers()
            self.wfile.write(found[1])

    do_GET = do_PUT = do_POST = relay

    def log_message(self, *_):
        pass


def write_wheel(folder, name):
    about = f"{name}-1.0.dist-info"
    with zipfile.ZipFile(folder / f"{name}-1.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", "")
        wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{about}/RECORD", "")


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    """With authentication off, in a virtual environment that is not on its PATH and that lacks sym_dist."""
    root = tmp_path_factory.mktemp("foreign")
    venv.create(root / "venv", symlinks=True)
    (packages,) = root.glob("venv/lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    (root / "bin").mkdir()
    for tool in ("bash", "sh", "sleep", "uname", "basename"):
        (root / "bin" / tool).symlink_to(shutil.which(tool))
    write_wheel(root, "only_in_the_index")
    env = {"PATH": str(root / "bin"), "RAY_AUTH_MODE": "disabled", "PYTHONSAFEPATH": "1"}
    env |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(root), "PIP_CONFIG_FILE": os.devnull}
    with Cluster(python=root / "venv" / "bin" / "python", env=env, flags=["--num-cpus=1"]) as cluster:
        yield cluster.start()


@pytest.fixture
def cluster(head, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return head


@pytest.fixture
def relay(cluster):
    with contextlib.closing(Relay(cluster.url)) as server:
        yield server


def submit_and_wait(folder, url, *flags, status=0):
    arguments = ["submit", job_file(folder), "--out", folder / "out", "--address", url, "--wait", *flags]
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_a_job_runs_with_no_python_on_the_path_and_compiles_no_kernel_again(cluster, tmp_path, expected):
    from sym_dist.kernels.cache import cache_folder

    compiled = {path: path.stat().st_mtime_ns for path in cache_folder().rglob("*.nbc")}
    submit_and_wait(tmp_path, cluster.url)
    assert_same_rows(tmp_path / "out", expected)
    assert {path: path.stat().st_mtime_ns for path in cache_folder().rglob("*.nbc")} == compiled != {}


def test_install_gives_the_job_what_the_nodes_lack_and_leaves_their_python_alone(
    cluster, tmp_path, monkeypatch, expected
):
    real = bundle.requirements()
    assert any(line.startswith("numba") for line in real)
    assert not any(line.startswith("ray") for line in real)
    monkeypatch.setattr(bundle, "requirements", lambda: [*real, "only_in_the_index"])
    submit_and_wait(tmp_path, cluster.url, "--install")
    assert_same_rows(tmp_path / "out", expected)
    assert "no only_in_the_index" in submit_and_wait(tmp_path, cluster.url, status=2).stderr


def test_an_install_that_fails_gives_pips_reason(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "requirements", lambda: ["not_in_the_index"])
    assert "No matching distribution" in submit_and_wait(tmp_path, cluster.url, "--install", status=1).stderr


def test_every_kind_of_request_may_fail_and_the_job_is_still_followed_to_its_end(relay, tmp_path, expected):
    def meddle(route, status, body):
        asked.append(route)
        return [(status, body), None, (502, b"Bad Gateway")][asked.count(route) % 3]

    asked, relay.meddle = [], meddle
    result = submit_and_wait(tmp_path, relay.url)
    relay.meddle = lambda route, status, body: (status, body)
    assert result.stderr.splitlines() == list(sym_dist.logs(result.stdout.strip(), address=relay.url))
    assert_same_rows(tmp_path / "out", expected)


def test_following_waits_out_a_long_outage_and_on_giving_up_says_that_the_job_goes_on(
    relay, tmp_path, monkeypatch, caplog
):
    id = sym_dist.submit(small_job(), tmp_path, address=relay.url)
    patient, hasty = (sym_dist.logs(id, address=relay.url, follow=True) for _ in range(2))
    relay.meddle = lambda route, status, body: (status, body) if "is not answering" in caplog.text else None
    assert any("log_z_ratio" in line for line in patient)
    relay.meddle = lambda *_: None
    monkeypatch.setattr(jobs_api, "LONG_OUTAGE_SECONDS", 0.5)
    with pytest.raises(RunError) as failure:
        list(hasty)
    assert "The job goes on" in failure.value.__notes__[0]


def test_a_proxy_is_used_where_it_is_the_only_way_and_is_named_when_it_fails(relay, monkeypatch):
    closed = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("HTTP_PROXY", relay.url)
    with pytest.raises(InputError, match="knows no job"):
        sym_dist.status("sym-dist-0123456789ab", address=closed)
    monkeypatch.setenv("HTTP_PROXY", f"http://me:hush@{closed}")
    with pytest.raises(InputError, match=f"the proxy {closed} .NO_PROXY") as refusal:
        sym_dist.status("sym-dist-0123456789ab", address=relay.url)
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(("version", "accepted"), [("2.9.3", False), ("2.35.0", True), ("3.0.0.dev0", True)])
def test_the_clusters_ray_need_not_match_but_has_a_floor(relay, tmp_path, version, accepted):
    claimed = json.dumps({"ray_version": version}).encode()
    relay.meddle = lambda route, status, body: (status, claimed if route == "/api/version" else body)
    with contextlib.nullcontext() if accepted else pytest.raises(InputError, match=r"runs Ray 2\.9\.3.*or later"):
        assert sym_dist.stop(sym_dist.submit(small_job(), tmp_path, address=relay.url), address=relay.url)


@pytest.mark.skipif(RAY_RELEASE < (2, 61), reason="this Ray ignores a token that it does not need")
def test_a_cluster_with_authentication_off_gets_rays_own_advice(cluster, tmp_path, monkeypatch):
    monkeypatch.delenv("RAY_AUTH_MODE")
    monkeypatch.setenv("RAY_AUTH_TOKEN", "left-from-another-cluster")
    with pytest.raises(InputError, match=r"has authentication off.*set RAY_AUTH_MODE=disabled here"):
        sym_dist.submit(small_job(), tmp_path, address=cluster.url)
    command = ["run", job_file(tmp_path), "--out", tmp_path / "out", "--address", cluster.address]
    with Process(*SYM_DIST, *command) as driver:
        assert "RAY_AUTH_MODE=disabled" in driver.ends_with(2)


def test_the_sender_never_imports_ray(cluster, tmp_path):
    script = """if True:
        import sys, sym_dist
        sym_dist.stop(sym_dist.submit(*sys.argv[1:3], address=sys.argv[3]), address=sys.argv[3])
        assert "ray" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script, job_file(tmp_path), tmp_path / "out", cluster.url], check=True)


def test_the_upload_does_not_hide_the_clusters_own_sitecustomize(tmp_path):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "sitecustomize.py").write_text("print('theirs')")
    shutil.copy(Path(bundle.__file__).with_name("sitecustomize.py"), tmp_path)
    script, path = "import os; print(os.environ['SYM_DIST_PYTHON'])", f"{tmp_path}:{tmp_path / 'theirs'}"
    done = subprocess.run([sys.executable, "-c", script], env={"PYTHONPATH": path}, capture_output=True, text=True)
    assert (done.stdout.splitlines(), done.stderr) == (["theirs", os.path.normpath(sys.executable)], "")
