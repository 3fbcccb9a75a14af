"""One controller for many plants: a task describes its loops, and any algorithm closes them."""

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any, NamedTuple

from windgym.control.feedback import Algorithm, Feedback, Loop
from windgym.control.law import Command, Law
from windgym.control.parts import PART
from windgym.core.tree import Scalar, select
from windgym.physics.plant import Signals

Integrators = tuple[Scalar, ...]


class Loops(NamedTuple):
    """A plant's loops at one instant, and how their outputs become the command.

    Attributes:
        command: takes the outputs, one argument each. By default they are the command.
        start: gives the integrators that take over without a bump. By default they are zero.
        shared_limit: such as a circle of voltages. It takes the command, and gives the nearest
            within the limit and whether it was beyond. If so, every integrator holds.
    """

    each: Sequence[Loop]
    command: Callable[..., Command] = lambda *outputs: outputs
    start: Callable[[], Integrators] | None = None
    shared_limit: Callable[[Any], tuple[Command, Scalar]] | None = None

    def first_integrators(self) -> Integrators:
        return tuple(self.start()) if self.start else (0.0,) * len(self.each)

    def step(
        self, feedbacks: Sequence[Feedback], z: Integrators, period: float
    ) -> tuple[Integrators, Any]:
        """Return the next integrators and the command."""
        closed = zip(feedbacks, self.each, z, strict=True)
        steps = [feedback.regulate(loop, own, period) for feedback, loop, own in closed]
        moved, outputs = zip(*steps, strict=True)
        command = self.command(*outputs)
        if self.shared_limit is None:
            return moved, command
        limited, beyond = self.shared_limit(command)
        return select(beyond, tuple(z), moved), limited


class LoopLaw(Law):
    """An algorithm on the task's loops, as in `LoopLaw(SuperTwisting(k1=4, k2=1))`.

    A subclass may describe other loops of the same task.
    """

    algorithm: Algorithm = field(metadata=PART)

    def loops(self, task: Any, readings: Signals) -> Loops:
        loops: Loops = task.loops(readings)
        return loops

    def start(self, task: Any, readings: Signals) -> Any:
        return self.take_over(task, self.loops(task, readings))

    def act(self, task: Any, state: Any, readings: Signals) -> tuple[Any, Command]:
        return self.close(task, self.loops(task, readings), state)

    def take_over(self, task: Any, loops: Loops) -> Integrators:
        """Return the first integrators. One that never moves starts at zero."""
        feedbacks = self.algorithm.feedbacks(task, loops.each, task.control_period)
        pairs = zip(feedbacks, loops.first_integrators(), strict=True)
        return tuple(z if feedback.integrates else 0.0 for feedback, z in pairs)

    def close(self, task: Any, loops: Loops, z: Integrators) -> tuple[Integrators, Command]:
        """Return the next integrators and the command."""
        period = task.control_period
        return loops.step(self.algorithm.feedbacks(task, loops.each, period), z, period)
