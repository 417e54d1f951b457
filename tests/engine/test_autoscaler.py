"""Ray's real autoscaler, with the provider that starts its nodes on this machine."""

import json

import psutil
import pytest

from tests.engine.isolation import in_its_own_network
from tests.engine.jobs import assert_same_rows, job_file
from tests.engine.processes import Cluster, living, those, wait_for

HEAD_ID = "f" * 51 + "00000"
"""The provider expects it."""


def configure(path, address, workers):
    worker = {"resources": {"CPU": 1, "object_store_memory": 2**27}, "min_workers": 0, "max_workers": workers}
    provider = {"type": "fake_multinode", "gcs_address": address, "head_node_id": HEAD_ID, "launch_multiple": True}
    provider |= {"use_node_id_as_ip": True, "disable_node_updaters": True, "disable_launch_config_check": True}
    kinds = {"ray.head.default": {"resources": {"CPU": 0}, "max_workers": 0}, "worker": worker}
    configuration = {
        "cluster_name": "test",
        "max_workers": workers,
        "idle_timeout_minutes": 0.1,
        "upscaling_speed": 10,
        "provider": provider,
        "head_node_type": "ray.head.default",
        "available_node_types": {name: kind | {"node_config": {}} for name, kind in kinds.items()},
        "auth": {},
        "file_mounts": {},
        "cluster_synced_files": [],
    }
    for commands in ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray"):
        configuration[f"{commands}_commands"] = []
    path.with_suffix(".new").write_text(json.dumps(configuration))
    path.with_suffix(".new").replace(path)


@pytest.mark.slow
@in_its_own_network
def test_a_job_grows_a_cluster_from_no_workers_and_survives_its_shrinking(tmp_path, gate, expected):
    def workers():
        return len(living(those(lambda process: process.name() == "raylet", cluster.head.descendants()))) - 1

    env = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1"}
    env |= {"RAY_CLOUD_INSTANCE_ID": HEAD_ID, "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID}
    settings = tmp_path / "cluster.yaml"
    with Cluster(dashboard=False, env=env, flags=[f"--autoscaling-config={settings}"], port=6379) as cluster:
        configure(settings, cluster.address, workers=2)
        cluster.start()
        assert workers() == 0
        arguments = [job_file(tmp_path), "--out", tmp_path / "out", "--address", cluster.address]
        with gate.driver(*arguments, env={name: cluster.env[name] for name in cluster.env.keys() - env}) as driver:
            wait_for(lambda: len(gate.waiting()) >= 2, driver)
            assert workers() == 2
            busy = [psutil.Process(pid) for pid in gate.waiting()]
            configure(settings, cluster.address, workers=1)
            wait_for(lambda: workers() == len(living(busy)) == 1, driver)
            gate.open()
            output = driver.ends_with(0)
        assert "Waiting for a worker node" in output
        assert_same_rows(tmp_path / "out", expected)
        wait_for(lambda: workers() == 0)
