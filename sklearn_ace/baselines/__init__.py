"""Other ways to fit an Ising model, with the same input handling and the same score."""

from ._graphical_lasso import GraphicalLassoIsing
from ._mean_field import MeanFieldIsing
from ._pseudo_likelihood import PseudoLikelihoodIsing

__all__ = ["GraphicalLassoIsing", "MeanFieldIsing", "PseudoLikelihoodIsing"]
