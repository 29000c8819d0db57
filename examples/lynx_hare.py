"""Fit the Lotka-Volterra equations to real counts of hares and lynxes, on two workers.

    dH/dt = a H - b H L        dL/dt = d H L - c L

The data are the Hudson's Bay Company's counts of snowshoe hare and Canada lynx pelts for 1900 to 1920,
in thousands. The least possible misfit is 2.01866. Needs the `plot` extra, and writes lynx_hare.png.
"""

import math

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from tqdm import tqdm

from askde import DEOptimizer, Real, Residuals

# fmt: off
PELTS = np.array([
    [30, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22, 25.4, 27.1,
     40.3, 57, 76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7],
    [4, 6.1, 9.8, 35.2, 59.4, 41.7, 19, 13, 8.3, 9.1, 7.4,
     8, 12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.6],
]).T
# fmt: on
YEARS = np.arange(1900, 1921)
STEPS_A_YEAR = 20

SPACE = {
    "a": Real(0.1, 2, log=True),
    "b": Real(0.005, 0.1, log=True),
    "c": Real(0.1, 2, log=True),
    "d": Real(0.005, 0.1, log=True),
    "H": Real(10, 100, log=True),  # in 1900
    "L": Real(1, 20, log=True),
}


def simulate(p: dict[str, float]) -> np.ndarray:
    """The logarithms of both populations at every step, by the classic Runge-Kutta method."""

    def rates(logs: np.ndarray) -> np.ndarray:
        return np.array([p["a"] - p["b"] * math.exp(logs[1]), p["d"] * math.exp(logs[0]) - p["c"]])

    step, path = 1 / STEPS_A_YEAR, [np.log([p["H"], p["L"]])]
    for _ in range(STEPS_A_YEAR * (len(YEARS) - 1)):
        k1 = rates(path[-1])
        k2 = rates(path[-1] + step / 2 * k1)
        k3 = rates(path[-1] + step / 2 * k2)
        k4 = rates(path[-1] + step * k3)
        path.append(path[-1] + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    return np.array(path)


def misfit(p: dict[str, float]) -> Residuals:
    """In logarithms, because the counts err in proportion to their size."""
    return Residuals(simulate(p)[::STEPS_A_YEAR] - np.log(PELTS))


def save_plot(p: dict[str, float], path: str) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    curves = np.exp(simulate(p))
    for column, animal in enumerate(["hare", "lynx"]):
        times = np.linspace(YEARS[0], YEARS[-1], len(curves))
        axes.plot(YEARS, PELTS[:, column], "o", color=f"C{column}", label=f"{animal} pelts")
        axes.plot(times, curves[:, column], color=f"C{column}", label=f"{animal} model")
    axes.set(xticks=YEARS[::5], ylabel="thousands", title="Lotka-Volterra fit to Hudson's Bay Company pelts")
    figure.legend(loc="outside right upper")
    figure.savefig(path)


def main() -> None:
    opt = DEOptimizer(SPACE, budget=200, seed=0)
    with Parallel(n_jobs=2) as parallel, tqdm(total=opt.budget, unit="run", mininterval=0.5) as progress:
        while not opt.done:
            batch = opt.ask(2)  # one for each worker
            opt.tell(batch, parallel(delayed(misfit)(params) for params in batch.params))
            progress.set_postfix(best=f"{opt.result.fun:.5f}", refresh=False)
            progress.update(len(batch))

    result = opt.result
    print(f"misfit {result.fun:.5f} after {result.nfev} evaluations")
    for (name, value), error in zip(result.params.items(), result.x_error, strict=True):
        print(f"{name} = {value:#.3g} +- {error:#.2g}")
    save_plot(result.params, "lynx_hare.png")
    print("wrote lynx_hare.png")


if __name__ == "__main__":
    main()
