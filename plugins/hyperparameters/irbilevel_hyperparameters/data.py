"""Samples: the user's own, or seeded synthetic ones."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse
from scipy.special import expit

from irbilevel import SetupError
from irbilevel_hyperparameters.losses import LOGISTIC, Vector, loss_named

INFORMATIVE_SHARE = 0.05
SIGNAL = 2.0
"""The standard deviation of the true scores. That of the noise on a real target is 1."""


@frozen(init=False, eq=False)
class Samples:
    """A matrix of features, dense or SciPy sparse, with a row for each target."""

    features: Any
    targets: Vector

    def __init__(self, features: Any, targets: ArrayLike) -> None:
        try:
            matrix = csr_array(features, dtype=float) if issparse(features) else np.array(features, dtype=float)
            vector = np.array(targets, dtype=float)
        except (TypeError, ValueError) as error:
            raise SetupError(f"features and targets must be numbers: {error}") from error
        if matrix.ndim != 2 or 0 in matrix.shape or vector.shape != matrix.shape[:1]:
            raise SetupError(
                "features must be a matrix with a row for each entry of the vector of targets, "
                f"not of shapes {matrix.shape} and {vector.shape}"
            )
        for row in np.flatnonzero(~np.isfinite(matrix.sum(axis=1) + vector)):
            raise SetupError(f"sample {row} holds a value that is missing or infinite")
        self.__attrs_init__(matrix, vector)


def synthetic(features: int = 500, loss: str = "squared", seed: int = 0) -> tuple[Samples, Samples, Samples]:
    """Return training, validation and test samples in which one Gaussian feature in twenty matters.

    There are 2, 4 and 10 samples for each feature.
    """
    if not isinstance(features, int) or features < 1:
        raise SetupError(f"features must be a whole number of at least 1, not {features!r}")
    labelled, random = loss_named(loss) is LOGISTIC, np.random.default_rng(seed)
    truth = random.normal(size=features) * (np.arange(features) < INFORMATIVE_SHARE * features)
    truth *= SIGNAL / np.linalg.norm(truth)

    def draw(count: int) -> Samples:
        matrix = random.normal(size=(count, features))
        scores = matrix @ truth
        return Samples(matrix, random.random(count) < expit(scores) if labelled else random.normal(scores))

    return draw(2 * features), draw(4 * features), draw(10 * features)
