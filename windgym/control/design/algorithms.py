"""The convergence conditions of four second-order sliding modes (Evangelista, 2012, 5.4).

Each holds for a sliding variable s with d²s/dt² = a - b dw/dt, where w is the algorithm's output.
The fields of each class are the names that the law gives to its gains.
"""

import abc
import dataclasses
import math
from typing import Any, ClassVar, NamedTuple

from windgym.control.design.method import Condition, Gains
from windgym.control.feedback import Feedback, SuperTwisting
from windgym.control.prescribed_law import PrescribedLaw
from windgym.control.sub_optimal import SubOptimal
from windgym.control.twisting import Twisting
from windgym.core.tree import Scalar


class Bounds(NamedTuple):
    """|a| <= C and Gm <= b <= GM [5.12, 5.13].

    The others bound the output that would hold s still [6.47, 6.48]. It differs from its value on
    the surface by at most delta1 sqrt(|s|) and L |s|, and there its rate is at most delta2.
    """

    C: float
    Gm: float
    GM: float
    delta1: float = 0.0
    delta2: float = 0.0
    L: float = 0.0


class AlgorithmGains(abc.ABC):
    """A sliding mode's conditions, and its sampled form, from which the sample time follows."""

    needs: ClassVar[tuple[str, ...]] = ("C", "Gm", "GM")
    """The bounds that are shown."""
    notes: ClassVar[tuple[str, ...]] = ()

    @abc.abstractmethod
    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        """Return the conditions that suffice for s and ds/dt to reach zero in finite time."""

    @abc.abstractmethod
    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        """Return gains that meet them by the factor `margin`. Those left out are free to choose."""

    def start(self, gains: Gains, s: Scalar) -> Any:
        """Return the first state, with which the output is zero."""
        return 0.0

    @abc.abstractmethod
    def step(
        self, gains: Gains, state: Any, s: Scalar, ds: Scalar, T: Scalar
    ) -> tuple[Any, Scalar]:
        """Return the next state, and the output to hold for T seconds."""


class FeedbackGains(AlgorithmGains, abc.ABC):
    """An algorithm that is a `Feedback`."""

    @abc.abstractmethod
    def feedback(self, gains: Gains, s: Scalar) -> Feedback: ...

    def step(
        self, gains: Gains, state: Any, s: Scalar, ds: Scalar, T: Scalar
    ) -> tuple[Any, Scalar]:
        return self.feedback(gains, s).step(state, s, T, low=-math.inf, high=math.inf)


@dataclasses.dataclass(frozen=True)
class SuperTwistingGains(FeedbackGains):
    """`SuperTwisting`: k1 weighs the root of s, and k2 its integrated sign."""

    k1: str = "k1"
    k2: str = "k2"

    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        k1, k2 = gains[self.k1], gains[self.k2]
        return [
            Condition(f"{self.k2} > C/Gm [5.36]", k2, bounds.C / bounds.Gm),
            Condition(
                f"{self.k1} > sqrt(2 ({self.k2} GM + C))/Gm [5.37]", k1, self._least_k1(bounds, k2)
            ),
        ]

    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        k2 = margin * bounds.C / bounds.Gm
        return {self.k1: margin * self._least_k1(bounds, k2), self.k2: k2}

    def feedback(self, gains: Gains, s: Scalar) -> Feedback:
        return SuperTwisting(gains[self.k1], gains[self.k2])

    def _least_k1(self, bounds: Bounds, k2: float) -> float:
        return math.sqrt(2 * (abs(k2) * bounds.GM + bounds.C)) / bounds.Gm


@dataclasses.dataclass(frozen=True)
class TwistingGains(AlgorithmGains):
    """`Twisting`: r1 weighs the sign of s, and r2 that of ds/dt."""

    r1: str = "r1"
    r2: str = "r2"

    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        excess, text = gains[self.r1] - gains[self.r2], f"{self.r1} - {self.r2}"
        return [
            Condition(f"{text} > C/Gm [5.27]", excess, bounds.C / bounds.Gm),
            Condition(
                f"{self.r2} > (({text}) (GM - Gm) + 2 C)/(2 Gm) [5.28]",
                gains[self.r2],
                self._least_r2(bounds, excess),
            ),
        ]

    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        excess = margin * bounds.C / bounds.Gm
        r2 = margin * self._least_r2(bounds, excess)
        return {self.r1: r2 + excess, self.r2: r2}

    def step(
        self, gains: Gains, state: Any, s: Scalar, ds: Scalar, T: Scalar
    ) -> tuple[Any, Scalar]:
        output = state + T * Twisting(gains[self.r1], gains[self.r2]).rate(s, ds)
        return output, output

    def _least_r2(self, bounds: Bounds, excess: float) -> float:
        return (excess * (bounds.GM - bounds.Gm) + 2 * bounds.C) / (2 * bounds.Gm)


@dataclasses.dataclass(frozen=True)
class SubOptimalGains(AlgorithmGains):
    """`SubOptimal`. A `beta` between 0 and 1 stays as it is given."""

    V: str = "V"
    beta: str = "beta"
    alpha: str = "alpha"

    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        V, beta = gains[self.V], gains[self.beta]
        least = f"(2 C/{self.V} + (1 - {self.beta}) GM)/((1 + {self.beta}) Gm)"
        return [
            Condition(f"1 > {self.beta} >= 0 [5.22]", 1.0, beta if beta >= 0 else math.inf),
            Condition(f"{self.V} > C/Gm [5.23]", V, bounds.C / bounds.Gm),
            Condition(
                f"{self.alpha} > max(1, {least}) [5.24]",
                gains[self.alpha],
                self._least_alpha(bounds, V, beta),
            ),
        ]

    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        V, beta = margin * bounds.C / bounds.Gm, gains[self.beta]
        beta = beta if 0 <= beta < 1 else 0.5
        return {self.V: V, self.beta: beta, self.alpha: margin * self._least_alpha(bounds, V, beta)}

    def start(self, gains: Gains, s: Scalar) -> Any:
        return self._law(gains).start(s), 0.0

    def step(
        self, gains: Gains, state: Any, s: Scalar, ds: Scalar, T: Scalar
    ) -> tuple[Any, Scalar]:
        swing = self._law(gains).update(state[0], s)
        output = state[1] + T * self._law(gains).rate(swing)
        return (swing, output), output

    def _law(self, gains: Gains) -> SubOptimal:
        return SubOptimal(gains[self.V], gains[self.beta], gains[self.alpha])

    def _least_alpha(self, bounds: Bounds, V: float, beta: float) -> float:
        if V <= 0 or beta < 0:
            return math.inf
        return max(1.0, (2 * bounds.C / V + (1 - beta) * bounds.GM) / ((1 + beta) * bounds.Gm))


@dataclasses.dataclass(frozen=True)
class PrescribedLawGains(AlgorithmGains):
    """`PrescribedLaw`. A positive `gamma`, which sets the speed of reaching, stays as it is."""

    V: str = "V"
    gamma: str = "gamma"

    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        gamma = gains[self.gamma]
        return [
            Condition(f"{self.gamma} > 0 [5.19]", gamma, 0.0),
            Condition(
                f"{self.V} > (C + {self.gamma}^2/2)/Gm [5.19]",
                gains[self.V],
                self._least_V(bounds, gamma),
            ),
        ]

    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        gamma = gains[self.gamma] if gains[self.gamma] > 0 else math.sqrt(bounds.C)
        return {self.V: margin * self._least_V(bounds, gamma), self.gamma: gamma}

    def step(
        self, gains: Gains, state: Any, s: Scalar, ds: Scalar, T: Scalar
    ) -> tuple[Any, Scalar]:
        output = state + T * PrescribedLaw(gains[self.V], gains[self.gamma]).rate(s, ds)
        return output, output

    def _least_V(self, bounds: Bounds, gamma: float) -> float:
        return (bounds.C + gamma**2 / 2) / bounds.Gm
