"""WindDFIG-v0."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command
from windgym.control.loops import Integrators, Loops
from windgym.core.tree import Scalar
from windgym.physics.doubly_fed import RotorVoltage
from windgym.physics.plant import Signals
from windgym.systems.dfig.base_task import DFIGTask
from windgym.systems.dfig.plant import DFIG
from windgym.systems.dfig.scenarios import FIELD_ERRORS, NAMED_SCENARIOS, THESIS_WIND, Script
from windgym.systems.dfig.vector_control import (
    Axes,
    bumpless_start,
    equivalent_control,
    rotor_loops,
)
from windgym.tasks import metrics
from windgym.tasks.events import GRID_FAULTS, Event
from windgym.tasks.parts import Channel, Conditions, Interval, Range, Scenario, Trace
from windgym.tasks.references import Reference, in_turn
from windgym.tasks.task import Sensed, Start
from windgym.wind.field import FieldWind
from windgym.wind.formulas import Steady

# On the thesis's machine, in V: the largest increment, and the largest sum of increments.
_INCREMENT = RotorVoltage(0.5, 1.0)
_CORRECTION = RotorVoltage(15.0, 40.0)


class DFIGConverter(DFIGTask):
    """Set the rotor voltages so that torque and reactive power follow their references, smoothly.

    The errors are `s1 = k_opt Om^2 - Te`, which captures the most power without an anemometer,
    and `s2 = Q_ref - Qs`. A schedule of `T_ref` takes the place of `k_opt Om^2` in `s1`.

    **Action.** With `action="increment"` the voltage is a feed-forward from the nominal model
    plus a correction (`yd`, `yq`). An action of 1 moves the correction by 0.5 V on d and 1 V on
    q, up to 15 V and 40 V. Small steps suit exploration: 1 V on q is worth 13 N m in the steady
    state. With `action="direct"`, [-1, 1] spans each voltage's whole range.

    **Reward.** With the weights below, and changes taken over one step,

        cost = torque |s1| + reactive |s2| + control (|Δvdr| + |Δvqr|) + ripple |ΔTe|
        reward = max(1 - ln(1 + cost)/8, 0)

    The logarithm still rewards progress when errors are large. Power is not rewarded, since the
    rotor is too slow to show it within a step; `WindDFIG-MPPT-v0` is the task for that.
    """

    default_period = 1e-3
    action_modes = ("increment", "direct")
    default_weights = {"torque": 2.0, "reactive": 0.01, "control": 1.0, "ripple": 2.0}
    chattering_weights = ("control", "ripple")
    # From the best speed of a strong wind, the torque reference itself leads into an overspeed.
    field_start_speed = 220.0
    scenarios = {
        "random": Scenario(
            "Drift of random age and phase, friction, Cp errors up to 10 %, one reactive ramp.",
            2.0,
            THESIS_WIND.replace(random_phases=True),
        ),
        "field": Scenario(
            f"{FIELD_ERRORS} One reactive ramp. In a fifth of the episodes the grid's voltage dips "
            "by a further 5 to 15 %, for 0.2 to 0.6 s. The rotor starts at no more than "
            f"{field_start_speed:g} rad/s.",
            2.0,
            FieldWind(),
            field=True,
        ),
        "steps": Scenario(
            "Nominal parameters. The torque steps from 90 to 120 N m at 0.2 s and the reactive "
            "power from 0 to 5 kvar at 0.4 s. They step back at 0.6 and 0.8 s.",
            1.0,
            Steady(7.5),
            Script(),
            references=in_turn(0.2, T_ref=(90.0, 120.0), Q_ref=(0.0, 5e3)),
        ),
        **NAMED_SCENARIOS,
    }
    tracking_errors = ("rms_torque", "rms_reactive")
    traces = (
        Trace("Te", "N m", "Electrical torque", "T_ref"),
        Trace("Qs", "var", "Reactive power", "Q_ref"),
        Trace("Pe", "W", "Exported power"),
        Trace("ir", "A", "Rotor current"),
        Trace("vqr", "V", "Rotor voltage, q axis"),
        Trace("wind", "m/s", "Wind"),
    )

    @property
    def channels(self) -> Sequence[Channel]:
        torque, reactive = 1.5 * self.torque_scale, 300 * self.power_scale
        volts = self.voltage_scale
        return (
            Channel("s1", "N m", "torque error", torque, squash=True),
            Channel("s2", "var", "reactive error", reactive, squash=True),
            Channel("s1_prev", "N m", "torque error a step ago", torque, squash=True),
            Channel("s2_prev", "var", "reactive error a step ago", reactive, squash=True),
            Channel("idr", "A", "rotor current on d", 50 * self.current_scale),
            Channel("iqr", "A", "rotor current on q", 50 * self.current_scale),
            self.speed_channel,
            self.request_channel,
            Channel("dQ", "var/s", "slope of the request", 4e4 * self.power_scale),
            Channel("yd", "V", "last vdr less its feed-forward", _CORRECTION.vdr * volts),
            Channel("yq", "V", "last vqr less its feed-forward", _CORRECTION.vqr * volts),
            Channel("Vs", "V", "grid voltage", 0.15 * self.plant.Vs, self.plant.Vs),
            Channel("flux_d", "Wb", "stator flux on d, less Vs/ws", 0.01 * volts, model="full"),
            Channel("flux_q", "Wb", "stator flux on q", 0.01 * volts, model="full"),
        )

    @property
    def commands(self) -> Sequence[Range]:
        return [Range(name, "V", -v, v) for name, v in self.voltage_limit._asdict().items()]

    @property
    def tracked(self) -> Sequence[Reference]:
        scale = self.torque_scale
        torque = Reference("T_ref", "N m", "Te", "torque", -400 * scale, 400 * scale, scale)
        return (torque, *super().tracked)

    @property
    def metrics(self) -> Sequence[metrics.Metric]:
        return (
            metrics.CAPTURE,
            metrics.CP_RATIO,
            metrics.rms("rms_torque", "N m", "torque less its reference", "s1"),
            metrics.rms("rms_reactive", "var", "reactive power less its reference", "s2"),
            metrics.variation(
                "tv_control", "V/s", "total variation of both rotor voltages", "vdr", "vqr"
            ),
            metrics.torque_variation("Te"),
            metrics.shaft_load("Te"),
            metrics.POWER,
        )

    def draw(self, key: Array) -> Script:
        if not self.in_field:
            return super().draw(key)
        key, event_key = jax.random.split(key)
        event = Event.draw(event_key, GRID_FAULTS, self.scenarios["field"].seconds)
        return super().draw(key)._replace(event=event)

    def event(self, script: Script) -> Event | None:
        return script.event

    def start(self, plant: DFIG, script: Script, conditions: Conditions) -> Start:
        x, u = self.trim(plant, conditions)
        return Start(x, u, tuple(u))

    def derive(self, signals: Signals, memory: Any) -> Signals:
        T_ref = signals.get("T_ref", self.optimal_torque(signals["Om"]))
        return {"T_ref": T_ref, "s1": T_ref - signals["Te"], "s2": signals["Q_ref"] - signals["Qs"]}

    def reward(self, step: Interval) -> Scalar:
        travel = jnp.abs(step.change("vdr")) + jnp.abs(step.change("vqr"))
        cost = (
            self.weights["torque"] * jnp.abs(step.after["s1"]) / self.torque_scale
            + self.weights["reactive"] * jnp.abs(step.after["s2"]) / self.power_scale
            + self.weights["control"] * travel / self.voltage_scale
            + self.weights["ripple"] * jnp.abs(step.change("Te")) / self.torque_scale
        )
        return jnp.maximum(1 - jnp.log(1 + cost) / 8, 0.0)

    def read(self, sensed: Sensed) -> Signals:
        feed_forward = self._feed_forward(sensed.previous)
        return sensed.now | {
            "s1_prev": sensed.previous["s1"],
            "s2_prev": sensed.previous["s2"],
            "yd": sensed.command[0] - feed_forward.vdr,
            "yq": sensed.command[1] - feed_forward.vqr,
        }

    def loops(
        self,
        readings: Signals,
        around: Callable[[DFIG, Signals], RotorVoltage] = equivalent_control,
    ) -> Loops:
        """Return the loops of reactive power and torque, around a model's voltage."""

        def start() -> Integrators:
            # Drift can need 15 V from the integrators, which they could not build up in time.
            at_rest = around(self.plant, {**readings, "dQ": 0.0})
            return bumpless_start(self.held_voltage(readings), at_rest)

        errors = Axes(readings["s2"], readings["s1"])
        loops = rotor_loops(self.plant, errors, around(self.plant, readings), self.voltage_limit)
        return loops._replace(start=start)

    def held_voltage(self, readings: Signals) -> RotorVoltage:
        """Return the voltage of a zero increment; at reset, the one that holds the trim."""
        feed_forward = self._feed_forward(readings)
        return RotorVoltage(feed_forward.vdr + readings["yd"], feed_forward.vqr + readings["yq"])

    def command_for(self, action: Command, readings: Signals) -> Command:
        if self.action == "direct":
            return super().command_for(action, readings)
        volts, held = self.voltage_scale, (readings["yd"], readings["yq"])
        axes = zip(self._feed_forward(readings), held, action, _INCREMENT, _CORRECTION, strict=True)
        return tuple(
            feed_forward + jnp.clip(y + volts * step * a, -volts * most, volts * most)
            for feed_forward, y, a, step, most in axes
        )

    def action_for(self, command: Command, readings: Signals) -> Command:
        if self.action == "direct":
            return super().action_for(command, readings)
        axes = zip(command, self.held_voltage(readings), _INCREMENT, strict=True)
        return tuple((wanted - held) / (self.voltage_scale * step) for wanted, held, step in axes)

    def _feed_forward(self, signals: Signals) -> RotorVoltage:
        Om, design_model = signals["Om"], self.plant.replace(model="reduced")
        return design_model.trim(Om, self.optimal_torque(Om), signals["Q_ref"])[1]
