"""What one more series costs a Dask cluster's workers, and what it costs the process that writes.

    python benchmarks/cluster_rates.py

It builds two sizes through local workers and takes the difference, so fixed costs drop out.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from simulated_market import simulated_market

from tailhouse.assets.engine import materialize
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.workspace import Workspace

_WARM_UP, _SMALL, _LARGE = 4, 12, 76
_LOOPBACK = "127.0.0.1:0"


def cost(client: Client, series: int) -> np.ndarray:
    """CPU seconds of the workers and of this process, and megabytes of warehouse."""

    def spent() -> np.ndarray:
        return np.array([sum(client.run(time.process_time).values()), time.process_time()])

    with tempfile.TemporaryDirectory() as folder:
        workspace, path = Workspace(Path(folder, "workspace")), Path(folder, "prices.parquet")
        simulated_market(series).to_parquet(path)
        before = spent()
        materialize(
            workspace, Request(paths=[path], scheduler=client.scheduler.address), Progress()
        )
        return np.append(spent() - before, workspace.published.stat().st_size / 1e6)


if __name__ == "__main__":
    addresses = {"dashboard_address": _LOOPBACK, "worker_dashboard_address": _LOOPBACK}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **addresses) as cluster,
        Client(cluster) as client,
    ):
        _, small, large = (cost(client, series) for series in (_WARM_UP, _SMALL, _LARGE))
    workers, writer, megabytes = (large - small) / (_LARGE - _SMALL)
    print(
        f"a series of 25 years: workers {workers:.2f} s, writer {writer:.2f} s, {megabytes:.1f} MB"
    )
