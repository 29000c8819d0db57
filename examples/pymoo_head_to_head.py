"""askde against pymoo's DE, CMA-ES and PSO, on pymoo's problems with equal budgets.

Needs the extras pymoo and plot. Prints a table, and saves pymoo_head_to_head.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from askde.adapters.pymoo import AskDE

BUDGET = 1000
SEEDS = range(1, 6)
ALGORITHMS = {"AskDE": AskDE, "DE": DE, "CMA-ES": CMAES, "PSO": PSO}
PROBLEMS = ["rosenbrock", "ackley", "rastrigin", "g7"]  # 10 variables each; g7 has 8 constraints
FLOOR = 1e-8  # a smaller error counts as solved


def make_problem(name):
    if name == "g7":
        return get_problem(name)
    problem = get_problem(name, n_var=10)
    problem.xl = problem.xl / 2  # an optimum in the middle of the box would reward averaging
    return problem


def error_curve(name, algorithm, seed):
    """The best feasible error after each evaluation. pymoo's algorithms may overshoot, so it is cut."""
    problem, values = make_problem(name), []

    def record(X, out):
        feasible = (out["G"] <= 0).all(axis=1)
        values.extend(np.where(feasible, out["F"][:, 0], np.inf))

    problem.callback = record
    minimize(problem, algorithm(), ("n_eval", BUDGET), seed=seed)
    values += [np.inf] * (BUDGET - len(values))
    return np.maximum(np.minimum.accumulate(values[:BUDGET]) - problem.pareto_front().item(), FLOOR)


def main():
    print(f"Median error of {len(SEEDS)} runs after {BUDGET} evaluations (inf: no feasible point)\n")
    print(" " * 12 + "".join(f"{label:>11}" for label in ALGORITHMS))
    figure, panels = plt.subplots(2, 2, figsize=(9, 6.5), sharex=True, layout="constrained")
    evaluations = np.arange(1, BUDGET + 1)
    for name, panel in zip(PROBLEMS, panels.flat, strict=True):
        row = f"{name:12}"
        for label, algorithm in ALGORITHMS.items():
            curves = np.array([error_curve(name, algorithm, seed) for seed in SEEDS])
            low, median, high = np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")
            (line,) = panel.semilogy(evaluations, median, label=label)
            panel.fill_between(evaluations, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
            row += f"{median[-1]:11.3g}"
        print(row)
        panel.set_title(name)
    panels[0, 0].legend()
    figure.supxlabel("Evaluations")
    figure.supylabel("Best feasible error: median and quartiles")
    figure.savefig("pymoo_head_to_head.png", dpi=110)
    print("\nSaved pymoo_head_to_head.png")


if __name__ == "__main__":
    main()
