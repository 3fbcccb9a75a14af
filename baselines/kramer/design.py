"""The designs of Evangelista (2012), chapters 5 and 6, on the one-state model."""

import dataclasses
from collections.abc import Sequence

from windgym.baselines.kramer.laws import VariableGain, equivalent_control, sliding_variable
from windgym.control.design.algorithms import (
    AlgorithmGains,
    Bounds,
    FeedbackGains,
    PrescribedLawGains,
    SubOptimalGains,
    SuperTwistingGains,
    TwistingGains,
)
from windgym.control.design.lyapunov import LyapunovGains
from windgym.control.design.method import Condition, Gains
from windgym.control.design.sliding_modes import SlidingLoop, SlidingModes
from windgym.control.feedback import Feedback
from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.kramer.task import KramerSpeed


class SpeedError(SlidingModes):
    """Chapter 5: the algorithm gives all of u, within 10 rad/s of the best speed."""

    options = {"model": "reduced"}

    def __init__(self, algorithm: AlgorithmGains) -> None:
        self.algorithm = algorithm

    def loops(self, task: KramerSpeed) -> Sequence[SlidingLoop]:
        return [SlidingLoop("e", lambda now: now["e"], "Om", 10 * task.speed_scale, self.algorithm)]

    def command(self, task: KramerSpeed, signals: Signals, outputs: Command) -> Command:
        return (signals["u"] - outputs[0],)


class AroundEquivalentControl(SpeedError):
    """Chapter 6: it corrects the equivalent control, within 5 rad/s of the best speed."""

    def loops(self, task: KramerSpeed) -> Sequence[SlidingLoop]:
        def s(now: Signals) -> Scalar:
            return sliding_variable(task.plant, now["e"])

        return [SlidingLoop("s", s, "Om", s({"e": 5 * task.speed_scale}), self.algorithm)]

    def command(self, task: KramerSpeed, signals: Signals, outputs: Command) -> Command:
        readings = signals | {"dv": signals["dwind/dt"]}
        return (equivalent_control(task.plant, readings) - outputs[0],)


class VariableGainBounds(FeedbackGains):
    """The bounding functions of `VariableGain` [6.60, 6.61]. Its design constants stay as given."""

    needs = ("L", "delta2", "Gm", "GM")
    notes = ("The proof for variable gains takes b to be 1, and does not cover Gm to GM.",)

    def conditions(self, bounds: Bounds, gains: Gains) -> list[Condition]:
        p1, p2, p3 = gains["p1"], gains["p2"], gains["p3"]
        positive = min(gains[name] for name in ("A2", "A3", "p1", "kc", "eps", "delta"))
        return [
            Condition("A1 > L [6.18, 6.60]", gains["A1"], bounds.L),
            Condition("A0 > 2 delta2 [6.19, 6.61]", gains["A0"], 2 * bounds.delta2),
            Condition("p1 p3 > p2^2 [6.24]", p1 * p3, p2**2),
            Condition("-p2 > eps [6.35]", -p2, gains["eps"]),
            Condition("A2, A3, p1, kc, eps, delta > 0", positive, 0.0),
        ]

    def choose(self, bounds: Bounds, gains: Gains, margin: float) -> dict[str, float]:
        return {"A0": margin * 2 * bounds.delta2, "A1": margin * bounds.L}

    def feedback(self, gains: Gains, s: Scalar) -> Feedback:
        names = (field.name for field in dataclasses.fields(VariableGain))
        return VariableGain(*(gains[name] for name in names)).feedback(s)


PRESCRIBED_LAW = SpeedError(PrescribedLawGains())
SUB_OPTIMAL = SpeedError(SubOptimalGains())
TWISTING = SpeedError(TwistingGains())
SUPER_TWISTING = SpeedError(SuperTwistingGains(k1="beta", k2="alpha"))
CONSTANT_GAIN = AroundEquivalentControl(LyapunovGains("kF1", "kF2"))
VARIABLE_GAIN = AroundEquivalentControl(VariableGainBounds())
