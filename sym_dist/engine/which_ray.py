"""Which Ray a run uses: the cluster at an address, the one that this process is connected to, or a private one."""

from collections.abc import Callable

import ray

from sym_dist.engine import cluster, ray_job
from sym_dist.engine.private import instance
from sym_dist.engine.ray_pool import RayPool
from sym_dist.errors import InputError


def open_pool(workers: int | None, address: str | None, tell: Callable[[str], None]) -> RayPool:
    if address is None and ray_job.inside():
        address = "auto"
    if address and instance.workers():
        instance.stop()
    if address and not ray.is_initialized():
        cluster.attach(address)
        return RayPool(workers, tell, attached=True)
    if address and address != "auto" and not cluster.is_connected_to(address):
        raise InputError(f"this process is connected to a Ray other than {address}; call ray.shutdown() first")
    if not ray.is_initialized() or (workers and instance.workers() not in (None, workers)):
        instance.start(workers)
        return RayPool(workers, tell, private=True, cold=True)
    return RayPool(workers, tell, private=instance.workers() is not None)
