"""The problem that `irbilevel solve` knows by name. Its arguments are the `--option` keys."""

import numpy as np

from irbilevel import BilevelProblem, SetupError
from irbilevel_hyperparameters.data import Samples, synthetic
from irbilevel_hyperparameters.tuning import Tuning

ARRAYS = ("training_features", "training_targets", "validation_features", "validation_targets")


def feature_penalties(
    data: str | None = None, loss: str = "squared", features: int = 500, seed: int = 0
) -> BilevelProblem:
    """A ridge penalty for each feature, on the arrays of an .npz file or on synthetic samples."""
    training, validation = synthetic(features, loss, seed)[:2] if data is None else _read(data)
    return Tuning(training, validation, loss=loss).problem()


def _read(path: str) -> tuple[Samples, Samples]:
    try:
        with np.load(path) as archive:
            arrays = [archive[name] for name in ARRAYS]
    except (KeyError, TypeError, ValueError) as error:
        raise SetupError(f"{path} must be an .npz file with the numeric arrays {', '.join(ARRAYS)}") from error
    return Samples(*arrays[:2]), Samples(*arrays[2:])
