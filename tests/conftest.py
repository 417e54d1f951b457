"""Keeps every test, and every process that one starts, on loopback."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that start servers take their ports from one counter, and so share one process."""
    for item in items:
        if item.path.parent.name in ("engine", "store") or item.path.name in ("test_cli.py", "test_notebooks.py"):
            item.add_marker(pytest.mark.xdist_group("servers"))


def pytest_configure(config):
    # Tests run side by side, and NumPy's threads would only take turns.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # Ray's processes ask the clouds' metadata addresses where they are, unless their home holds this file.
    home = Path(tempfile.mkdtemp(prefix="home-"))
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    # Matplotlib would otherwise rebuild its font cache in the new home, at every start.
    os.environ.setdefault("MPLCONFIGDIR", str(Path(tempfile.gettempdir(), f"sym_dist-matplotlib-{os.getuid()}")))
    for name in [name for name in os.environ if name.startswith(("AWS_", "RAY_"))]:
        del os.environ[name]
    os.environ.update(
        HOME=str(home),
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
        RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
        RAY_USAGE_STATS_ENABLED="0",
        RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:9",
        AWS_EC2_METADATA_DISABLED="true",
        AWS_ENDPOINT_URL="http://127.0.0.1:9",
        AWS_REGION="us-east-1",
        AWS_ACCESS_KEY_ID="test-key-id",
        AWS_SECRET_ACCESS_KEY="test-secret-key",
    )
