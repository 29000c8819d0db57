"""Kill a run with no warning, start it again, and count what was lost.

    python examples/kill_and_resume.py

`optimize` is all that your own script needs. The rest plays the power cut.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import askde

BUDGET = 120
SPACE = {"radius": (0.02, 0.2), "height": (0.05, 0.5)}  # metres


def simulate(can):
    """The metal in a can that must hold a litre, in square metres."""
    time.sleep(0.03)  # stands for an hour of solver time
    r, h = can["radius"], can["height"]
    return 6.2832 * r * (r + h), [1 - 3141.6 * r * r * h]


def optimize(path):
    """Start the run or, if the file is there, go on with it."""
    return askde.minimize(simulate, SPACE, budget=BUDGET, seed=0, n_jobs=2, asynchronous=True, study=path)


def finished(study):
    """When each finished evaluation ended, by candidate id."""
    history = study.history
    done = history["status"] == "done"
    return dict(zip(history["id"][done], history["finished"][done], strict=True))


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "can.db")
        with askde.Study(path, SPACE, budget=BUDGET, seed=0) as study:
            with subprocess.Popen([sys.executable, __file__, path]) as first_run:
                while study.result.nfev < BUDGET // 3 and first_run.poll() is None:
                    time.sleep(0.02)
                first_run.kill()
            before = finished(study)
            print(f"Killed with {len(before)} results on disk and {len(study.pending)} candidates pending.")

            result = optimize(path)
            after = finished(study)
            repeated = sum(after.get(i) != when for i, when in before.items())
            print(f"Resumed to {result.nfev} results; {repeated} of the first run's were lost or repeated.")
            print(f"Best: {result.fun:.4f} square metres at {result.params}. The optimum is 0.0554.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        optimize(sys.argv[1])
    else:
        main()
