"""Super-twisting with a linear term (Rubio Astorga, 2013)."""

from windgym.control.feedback.interface import Feedback
from windgym.control.feedback.super_twisting import SuperTwisting
from windgym.core.tree import Scalar


class DampedSuperTwisting(SuperTwisting):
    """Super-twisting plus k3 s, which hastens convergence from far away."""

    k3: Scalar

    implicit = Feedback.implicit  # that of super-twisting would drop k3

    def direct(self, s: Scalar) -> Scalar:
        return super().direct(s) + self.k3 * s
