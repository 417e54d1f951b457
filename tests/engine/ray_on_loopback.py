"""The `ray` command, for several nodes on loopback.

The tests' environment keeps Ray from looking for a route to the outside, and `ray start` then refuses to add a node.
Here it may, and the route is loopback. The processes that it starts read the environment as ever.
"""

from unittest import mock

from ray._private import ray_constants, services
from ray.scripts.scripts import main

if __name__ == "__main__":
    ray_constants.ENABLE_RAY_CLUSTER = True
    with mock.patch.object(services, "node_ip_address_from_perspective", return_value="127.0.0.1"):
        main()
