"""A worker node with one core, made as `ray.cluster_utils` makes its own.      usage: node.py HEAD_ADDRESS HOST

`ray start` adds a node only with the setting off that keeps Ray from looking for a route to the outside.
"""

import signal
import sys

from ray._private.node import Node
from ray._private.parameter import RayParams

if __name__ == "__main__":
    head, host = sys.argv[1:]
    ports = {"min_worker_port": 0, "max_worker_port": 0, "dashboard_agent_listen_port": 0}
    node = Node(RayParams(gcs_address=head, node_ip_address=host, num_cpus=1, object_store_memory=2**27, **ports))
    print("Ray runtime started", flush=True)
    signal.pause()
