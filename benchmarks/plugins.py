"""The traffic and the hyperparameter plugins on their own problems."""

import sys
import time

import numpy as np
from irbilevel_hyperparameters import Tuning, synthetic
from irbilevel_traffic.entries import network_16

from benchmarks.tables import publish, seconds
from irbilevel import BilevelProblem, Result, solve

BEST = {1: 199.6253, 2: 522.6439}
FEATURES = 500


def _timed(problem: BilevelProblem) -> tuple[Result, str]:
    started = time.perf_counter()
    return solve(problem), seconds(time.perf_counter() - started)


def _shared_penalty_losses(training, validation, test) -> tuple[float, float]:
    """Ridge regression in closed form, with the one penalty from a grid that does best on validation."""
    mean, spread, level = training.features.mean(axis=0), training.features.std(axis=0), training.targets.mean()
    scaled = (training.features - mean) / spread
    gram, moments = scaled.T @ scaled / len(scaled), scaled.T @ (training.targets - level) / len(scaled)
    fits = [np.linalg.solve(gram + penalty * np.eye(len(gram)), moments) for penalty in np.exp(np.linspace(-8, 8, 65))]
    errors = [
        [(each.features - mean) / spread @ weights + level - each.targets for each in (validation, test)]
        for weights in fits
    ]
    return min(tuple(float(np.mean(error**2) / 2) for error in pair) for pair in errors)


def main() -> int:
    """Print the tables; fail if a known value is missed, or the grid search wins."""
    runs = {case: _timed(network_16(case)) for case in BEST}
    rows = [(case, BEST[case], f"{result.objective:.4f}", took) for case, (result, took) in runs.items()]
    publish("traffic", ("`network-16` case", "best known", "ours", "seconds"), rows)

    training, validation, test = synthetic(FEATURES)
    tuning, shared = Tuning(training, validation), _shared_penalty_losses(training, validation, test)
    tuned, took = _timed(tuning.problem())
    rows = [
        ("one for all features, from a grid of 65", f"{shared[0]:.3f}", f"{shared[1]:.3f}", ""),
        (
            f"one per feature: {2 * FEATURES + 1:,} variables",
            f"{tuned.objective:.3f}",
            f"{tuning.mean_loss(tuned, test):.3f}",
            took,
        ),
    ]
    publish("hyperparameters", ("penalties", "validation loss", "test loss", "seconds"), rows)
    reached = all(result.success and result.objective <= BEST[case] * 1.001 for case, (result, _) in runs.items())
    return int(not (reached and tuned.success and tuned.objective < shared[0]))


if __name__ == "__main__":
    sys.exit(main())
