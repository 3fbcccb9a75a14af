"""The fixed parts around a network that learns by exploring: at its input and at its output."""

import math
from typing import Any, Self

import numpy as np

from windgym.agents.feature_scales import Samples, standardising
from windgym.agents.recipe import PpoRecipe, Sb3Recipe, reach_of
from windgym.core.tree import Tree, static
from windgym.policies.network import Layer, Network
from windgym.policies.transforms import Normalisation
from windgym.tasks.parts import Taper

_WARM_UP = 1000  # steps of each lane
# Deviations. With more, a rare event such as a dip saturates the network, which then flounders.
_CLIP = np.float32(2)


class Shaping(Tree):
    """What a recipe puts around its network, both while that learns and in the finished agent.

    Attributes:
        reach: the action that an output of 1 stands for.
        taper: the k of a `Taper`, or 0. Exploration is then fine where actions are small, and bold
            where they are large.
    """

    reach: Any = 1.0
    taper: float = static(default=0.0)
    normalisation: Normalisation | None = None

    @classmethod
    def of(cls, recipe: Sb3Recipe | PpoRecipe, features: int) -> Self:
        """Any normalisation changes nothing until it is `fitted`."""
        zeros = np.zeros(features, np.float32)
        blank = Normalisation(zeros, zeros + 1, np.float32(np.inf))
        return cls(reach_of(recipe), recipe.taper, blank if recipe.normalize_features else None)

    @property
    def is_plain(self) -> bool:
        return self.normalisation is None and not self.taper and bool(np.all(self.reach == 1))

    def fitted(self, samples: Samples) -> Self:
        """Return it with the scales of the features that the untrained agent meets."""
        scales = standardising(samples, least=1e-5)
        return self.replace(normalisation=scales._replace(clip=_CLIP))

    def inputs(self, features: Any) -> Any:
        return features if self.normalisation is None else self.normalisation.apply(features)

    def action(self, outputs: Any) -> Any:
        """`outputs` lie within [-1, 1]."""
        return self.reach * (Taper(self.taper).share(outputs) if self.taper else outputs)

    def around(self, layers: tuple[Layer, ...]) -> Network:
        """Return the one network that does the same."""
        tapering = _tapering(self.taper, len(layers[-1].bias)) if self.taper else ()
        return Network((*layers, *tapering), self.normalisation).scaled(self.reach)


def warm_up_steps(recipe: Sb3Recipe | PpoRecipe) -> int:
    """Return for how long each lane explores before the features are `fitted`."""
    return min(_WARM_UP, -(-recipe.steps // recipe.n_envs))


def _tapering(k: float, size: int) -> tuple[Layer, Layer]:
    """Below zero an ELU is exp(x) - 1, so two of them make a sinh within [-1, 1]."""
    signs = np.hstack([np.eye(size), -np.eye(size)]).astype(np.float32)
    return (
        Layer(k * signs, np.full(2 * size, -k, np.float32), "ELU"),
        Layer(signs.T / -math.expm1(-2 * k), np.zeros(size, np.float32)),
    )
