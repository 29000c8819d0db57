"""An asynchronous run on a Dask cluster. It needs the `dask` extra.

    python examples/dask_cluster.py

The cluster here is two processes on this machine. docs/guides/cluster.md has the lines for SLURM.
"""

import time

import numpy as np
from dask.distributed import Client, LocalCluster

import askde

TIMES = np.linspace(0, 5, 50)
MEASURED = 2.0 * np.exp(-0.7 * TIMES) * np.cos(3.0 * TIMES)
SPACE = {"amplitude": (0.1, 5), "damping": askde.Real(0.01, 5, log=True), "frequency": (1, 6)}


def misfit(p):
    """How far a damped oscillation is from the measured one."""
    time.sleep(0.005 * np.random.default_rng().lognormal())  # run times that differ tenfold
    model = p["amplitude"] * np.exp(-p["damping"] * TIMES) * np.cos(p["frequency"] * TIMES)
    return np.mean((model - MEASURED) ** 2)


if __name__ == "__main__":
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        result = askde.minimize(misfit, SPACE, budget=200, seed=0, asynchronous=True, executor=client)
    print(f"Misfit {result.fun:.2g} after {result.nfev} evaluations.")
    for name, true in zip(SPACE, (2.0, 0.7, 3.0), strict=True):
        print(f"{name:10} {result.params[name]:.3f}  (true: {true})")
