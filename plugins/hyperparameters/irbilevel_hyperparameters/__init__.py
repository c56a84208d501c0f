"""A ridge penalty for each feature, chosen on validation loss."""

from irbilevel_hyperparameters.data import Samples, synthetic
from irbilevel_hyperparameters.tuning import Tuning

__all__ = ["Samples", "Tuning", "synthetic"]
