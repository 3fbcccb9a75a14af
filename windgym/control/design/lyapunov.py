"""Super-twisting with constant gains from a Lyapunov function (Evangelista, 2012, 6.5 and 6.6)."""

import dataclasses
import math

from windgym.control.design.algorithms import Bounds, FeedbackGains
from windgym.control.design.method import Condition, Gains
from windgym.control.feedback import Feedback
from windgym.control.feedback.variable_gain import variable_gain_super_twisting
from windgym.core.tree import Scalar


@dataclasses.dataclass(frozen=True)
class LyapunovGains(FeedbackGains):
    """k1 weighs the root of s, and k2 half of its integrated sign [6.43-6.45].

    The second condition is that the matrix [6.55] is positive definite. [6.50] misprints it: its
    5 delta1 lacks the factor k1, and it bounds the gain on the whole sign, which is k2/2.

    The thesis takes b = 1. For another constant b, the same proof holds for s/b, with k1 and delta1
    multiplied by sqrt(b). The condition is convex in b, so Gm and GM decide.
    """

    needs = ("delta1", "delta2", "Gm", "GM")
    notes = ("The Lyapunov conditions cover any b from Gm to GM, but not its change in time.",)

    k1: str = "k1"
    k2: str = "k2"

    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        k1, k2 = gains[self.k1], gains[self.k2]
        return [
            Condition(f"{self.k1} > 2 delta1 [6.49]", k1, 2 * bounds.delta1),
            Condition(f"{self.k2} > what makes Q* definite [6.55]", k2, self._least_k2(bounds, k1)),
        ]

    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        # The bound on k2 is least near 4 delta1, and its part in delta2 levels off beyond the root.
        k1 = 2 * max(margin, 2) * bounds.delta1 + math.sqrt(2 * bounds.delta2 / bounds.Gm)
        return {self.k1: k1, self.k2: margin * self._least_k2(bounds, k1)}

    def feedback(self, gains: Gains, s: Scalar) -> Feedback:
        return variable_gain_super_twisting(gains[self.k1], gains[self.k2], kc=1.0)

    def _least_k2(self, bounds: Bounds, k1: float) -> float:
        if k1 <= 2 * bounds.delta1:
            return math.inf

        def at(b: float) -> float:
            k, d1, d2 = k1 * math.sqrt(b), bounds.delta1 * math.sqrt(b), bounds.delta2
            return k * (5 * d1 * k + 6 * d2 + 4 * (d1 + d2 / k) ** 2) / (k - 2 * d1)

        return max(at(bounds.Gm), at(bounds.GM))
