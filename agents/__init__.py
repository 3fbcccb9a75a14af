"""Training agents with Stable-Baselines3, by recipes that are known to learn."""

from .storage import load, save
from .training import train

__all__ = ["load", "save", "train"]
