"""askde against nevergrad's DE, TwoPointsDE and CMA, on nevergrad's functions with equal budgets.

Needs the extras nevergrad and plot. Prints a table, and saves nevergrad_head_to_head.png in the current
folder.
"""

import warnings

import matplotlib.pyplot as plt
import nevergrad as ng
import numpy as np
from nevergrad.functions import corefuncs

import askde.adapters.nevergrad  # noqa: F401 (registers AskDE and the other variants)

OPTIMIZERS = ["AskDE", "DE", "TwoPointsDE", "CMA"]
FUNCTIONS = ["ellipsoid", "rosenbrock", "rastrigin"]
DIMENSION, BUDGET, RUNS = 5, 300, 5
SOLVED = 1e-8


def best_losses(optimizer_name, function_name, seed):
    """One run's best loss after each evaluation. The seed also moves the optimum away from the start."""
    function = corefuncs.registry[function_name]
    shift = np.random.default_rng(seed).uniform(-3, 3, DIMENSION)
    parametrization = ng.p.Array(shape=(DIMENSION,), lower=-5, upper=5)
    parametrization.random_state.seed(seed)
    optimizer = ng.optimizers.registry[optimizer_name](parametrization, budget=BUDGET)
    losses = []
    optimizer.register_callback("tell", lambda optimizer, candidate, loss: losses.append(loss))
    optimizer.minimize(lambda x: function(x - shift))
    return np.minimum.accumulate(losses).clip(min=SOLVED)


def print_table(runs):
    print(f"Median loss of {RUNS} runs after {BUDGET} evaluations, in {DIMENSION} dimensions\n")
    print(f"{'':12}", *(f"{function:>11}" for function in FUNCTIONS))
    for name in OPTIMIZERS:
        print(f"{name:12}", *(f"{np.median(runs[name, function][:, -1]):11.3g}" for function in FUNCTIONS))


def save_plot(runs, path):
    figure, axes = plt.subplots(1, len(FUNCTIONS), figsize=(12, 4), layout="constrained")
    steps = 1 + np.arange(BUDGET)
    for (name, function), losses in runs.items():
        ax, colour = axes[FUNCTIONS.index(function)], f"C{OPTIMIZERS.index(name)}"
        ax.plot(steps, np.median(losses, axis=0), colour, label=name)
        ax.fill_between(steps, *np.percentile(losses, [25, 75], axis=0), facecolor=colour, alpha=0.15)
        ax.set(title=function, xlabel="Evaluations", yscale="log")
    axes[0].set_ylabel("Best loss: median and quartiles")
    axes[0].legend()
    figure.savefig(path, dpi=100)
    print(f"\nSaved {path}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cma")  # it warns at length about how nevergrad calls it
    runs = {
        (name, function): np.array([best_losses(name, function, seed) for seed in range(RUNS)])
        for name in OPTIMIZERS
        for function in FUNCTIONS
    }
    print_table(runs)
    save_plot(runs, "nevergrad_head_to_head.png")
