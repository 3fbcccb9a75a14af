"""Work for the tests of jobs. It is apart from them, so that a job's process imports little."""

import os
import sys
import tempfile
import time
from pathlib import Path

from windgym.core.jobs import Job, run_jobs


def work(folder, how):
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "starts").open("a") as starts:
        starts.write("x")
    if how == "raise":
        raise RuntimeError("a mistake in the job")
    if how == "crash":
        os._exit(3)
    if how == "hang at first" and (folder / "starts").read_text() == "x":
        with tempfile.TemporaryDirectory(dir=folder, prefix="scratch"):
            time.sleep(60)
    return how


def jobs(*hows):
    return [Job(f"job/{index}", work, {"how": how}) for index, how in enumerate(hows)]


def on_a_local_ray_cluster(root):
    from ray.cluster_utils import Cluster

    cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 2})
    try:
        print(cluster.address)
        run_jobs(
            jobs("work", "raise", "crash", "work"), root, workers=1, ray_address=cluster.address
        )
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    if sys.argv[1] == "ray":
        on_a_local_ray_cluster(Path(sys.argv[2]))
    else:
        run_jobs(jobs("work", "hang at first", "work"), Path(sys.argv[2]), workers=1)
