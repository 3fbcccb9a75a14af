"""Training, saving and loading agents, and the ones that ship."""

from .storage import load, save
from .training import train

__all__ = ["load", "save", "train"]
