"""Sliding modes that are discretised implicitly, so that sampling does not make them chatter."""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

from windgym.control.feedback.interface import Algorithm, Feedback, Loop
from windgym.control.parts import PART
from windgym.core.tree import Scalar


class Implicit(Algorithm):
    """A relay or super-twisting in its implicit form, for each loop's own input gain.

    Without noise or delay it stops the error exactly, in finitely many periods. Near zero it is
    deadbeat, so a delay or a lag needs a `caution` above 1, which multiplies that input gain.
    """

    explicit: Algorithm = field(metadata=PART)
    caution: Scalar = 1.0

    def feedbacks(self, task: Any, loops: Sequence[Loop], period: float) -> Sequence[Feedback]:
        explicit = self.explicit.feedbacks(task, loops, period)
        return [
            feedback.implicit(self.caution * loop.input_gain / loop.inertia, period)
            for feedback, loop in zip(explicit, loops, strict=True)
        ]
