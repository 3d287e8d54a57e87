"""Exchange moments and models with files and other programs."""

from ._ace_format import read_j, read_p, write_j, write_p
from ._edges import edge_list
from ._model_format import load_model, save_model

__all__ = ["edge_list", "load_model", "read_j", "read_p", "save_model", "write_j", "write_p"]
