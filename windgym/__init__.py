"""Reinforcement-learning environments for wind-energy control, with classical baselines."""

import pkgutil

# `windgym.baselines` and `windgym.agents` live in folders of their own; see pyproject.toml.
__path__ = pkgutil.extend_path(__path__, __name__)
