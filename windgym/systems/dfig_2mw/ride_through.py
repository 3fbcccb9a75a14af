"""WindDFIG-RideThrough-v0."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command
from windgym.control.loops import Loops
from windgym.core.numerics import lagged, magnitude
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.dfig_2mw.base_task import ANY_SLIP, FIELD_ERRORS, DFIG2MWTask, wind_for
from windgym.systems.dfig_2mw.dips import DIP, UNBALANCE, Script
from windgym.systems.dfig_2mw.estimator import GridEstimate, components, vector
from windgym.systems.dfig_2mw.grid_code import LONGEST_CYCLE, CycleMeter, request
from windgym.systems.dfig_2mw.plant import DFIG2MW, LINEAR_MODULATION, Modulation, WindAndGrid
from windgym.systems.dfig_2mw.ride_through_metrics import JUDGED_AFTER, METRICS
from windgym.systems.dfig_2mw.rotor_loops import Parts, RotorCircuit
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.tasks.metrics import Metric
from windgym.tasks.parts import Channel, Conditions, Interval, Range, Scenario, Trace
from windgym.tasks.references import Reference, in_turn
from windgym.tasks.task import Sensed, Start, whole_steps
from windgym.wind.source import Wind

_SECONDS = 0.4
_LEAST_REWARD = 0.75  # without the crowbar; see the task's text
_SAFE_CURRENT = 0.75  # of the current that fires the crowbar
_TELLING_EMF = 0.6  # pu; about where the best controllers and the weaker ones part
_ERROR_LAG = 0.01  # s, which is the delay of a mean over one cycle


class Memory(NamedTuple):
    """`pending` is the modulation that acts in the next period, and `error` the lagged one."""

    pending: Modulation
    grid: GridEstimate
    error: SpaceVector
    meter: CycleMeter


def _fixed_case(kind: str) -> Scenario:
    summary = f"A {kind} dip to 0.5 pu at slip -0.2, from 50 ms on and for 110 ms."
    return Scenario(summary, _SECONDS, wind_for(-0.2), Script(unbalance=UNBALANCE[kind]))


class RideThrough(DFIG2MWTask):
    """Set the rotor voltage so that the crowbar never fires, and give the grid its current.

    In a deep dip, the flux that is left in the stator induces more voltage in the rotor than the
    converter has. The rotor current then rises whatever a controller does, and at 2 pu it fires
    the crowbar.

    **Request.** The grid asks for the optimal torque and no reactive current, or for the
    schedules of `T_ref` and `Q_ref`. While the positive sequence V1 at the stator is below 0.9 pu,
    a capacitive current of min(1, 2 (1 - V1)) pu comes first, and the active current gets what is
    left of 1 pu. The stator's current is judged by its mean over one cycle of the grid, and `error`
    is the distance of that mean from the request.

    **Observation.** No policy is told of the dip. An estimator that all of them share finds the
    voltage's sequences and the stator's natural flux, and the observed request follows from those.

    **Action.** It is the rotor voltage itself, with no feed-forward. It takes effect after one
    period of 250 µs, to which the option `delay` adds. The converter limits it to a circle that
    grows with the link's voltage: 0.39 pu at 1,150 V.

    **Reward.** With all quantities in pu, and the change taken over one step,

        cost = tracking error + control |Δv| + current max(|ir| - 1.5, 0)
        reward = 1 - 0.25 cost/(1 + cost), or 0 while the crowbar conducts

    The crowbar takes at least a quarter of an episode, and the worst tracking costs less than a
    quarter of the reward. So no gain in tracking pays for firing it.

    **The option `dip`** gives every episode a dip, and fixes any of its `kind` (`three-phase`,
    `two-phase` or `single-phase`), the `voltage` that it leaves (pu), its `start` and `seconds`,
    and the `angle` (rad) on the wave at which it begins. The wind sets the slip.
    """

    default_period = inner_period = 250e-6
    default_weights = {"tracking": 5.0, "control": 2.0, "current": 2.0}
    script_options = {"dip": DIP}
    scenarios = {
        "random": Scenario(
            "Slip -0.25 to 0.15. Four episodes in five have a dip of any kind and angle to 0.1 to "
            "0.8 pu, which begins at 20 to 120 ms and lasts 80 to 140 ms.",
            _SECONDS,
            ANY_SLIP,
        ),
        "field": Scenario(
            f"The dips of `random`, with a phase jump of up to 25°. {FIELD_ERRORS} The grid has a "
            "reactance of 0.02 to 0.1 pu, and a tenth of that as its resistance.",
            _SECONDS,
            ANY_SLIP,
            field=True,
        ),
        "three-phase": _fixed_case("three-phase"),
        "two-phase": _fixed_case("two-phase"),
        "steps": Scenario(
            "No dip, at slip -0.2. The torque steps from 0.5 to 0.8 pu at 0.1 s and the reactive "
            "power from 0 to 0.3 pu, capacitive, at 0.2 s. They step back at 0.3 and 0.4 s.",
            0.5,
            wind_for(-0.2),
            Script(occurs=0.0),
            references=in_turn(0.1, T_ref=(0.5, 0.8), Q_ref=(0.0, -0.3)),
        ),
    }
    trade_off = ("tv_control", "ride_through")
    tracking_errors = ("rms_current",)
    spectrum = ""
    zoom_periods = 0

    @property
    def traces(self) -> Sequence[Trace]:  # type: ignore[override]
        plant = self.plant
        return (
            Trace("voltage", "pu", "Stator voltage, magnitude"),
            Trace("ir_pu", "pu", "Rotor current", limits=(("Crowbar", plant.crowbar_on),)),
            Trace("reactive", "pu", "Reactive current, mean over a cycle", "reactive_ref"),
            Trace("Vdc", "V", "Link voltage", limits=(("Chopper", plant.chopper_on),)),
            Trace("Te", "N m", "Electrical torque"),
        )

    @property
    def channels(self) -> Sequence[Channel]:
        volts, amperes, plant = self.plant.Vs, self.plant.In, self.plant
        return (
            *_pair("i?r", "A", "rotor current", amperes),
            *_pair("request_?", "A", "requested stator current", amperes),
            *_pair("error_?", "A", "request less stator current", 0.1 * amperes, squash=True),
            *_pair("lagged_?", "A", "that error after a lag of 10 ms", 0.05 * amperes, squash=True),
            *_pair("v?s", "V", "stator voltage", 0.5 * volts, healthy=volts),
            *_pair(
                "positive_?", "V", "its estimated positive sequence", 0.5 * volts, healthy=volts
            ),
            *_pair("negative_?", "V", "its estimated negative sequence", 0.25 * volts),
            *_pair("natural_?", "Wb", "estimated natural stator flux", 0.25 * volts / plant.ws),
            *_pair("last_?", "V", "last command", self.commands[0].high),
            self.speed_channel,
            Channel("Vdc", "V", "link voltage", plant.chopper_on - plant.Vdc0, plant.Vdc0),
            Channel("crowbar", "", "1 while the crowbar conducts"),
        )

    @property
    def commands(self) -> Sequence[Range]:
        most = self.plant.largest_voltage(self.plant.chopper_on)
        return [Range(name, "V", -most, most) for name in ("vdr_ref", "vqr_ref")]

    @property
    def metrics(self) -> Sequence[Metric]:
        return METRICS

    @property
    def soft_limits(self) -> Sequence[Range]:
        return (Range("ir_pu", "pu", high=self.plant.crowbar_on),)

    @property
    def tracked(self) -> Sequence[Reference]:
        torque, power = self.torque_base, self.power_base
        return (
            Reference("T_ref", "N m", "Te", "torque", 0.0, torque, torque),
            Reference("Q_ref", "var", "Qs", "reactive", -power, power, power),
        )

    def interest(self, script: Script, wind: Scalar) -> Scalar:
        """Prefer a dip that is neither easy nor hopeless, and a balanced one, which reads best."""
        slip = self.plant.slip(self.first_speed(wind))
        induced = (1 - script.voltage) * (1 - slip)  # in the rotor, by the flux that a dip leaves
        return script.occurs * (2 - jnp.abs(induced - _TELLING_EMF) - script.unbalance / 3)

    def draw(self, key: Array) -> Script:
        return Script.draw(key, in_field=self.in_field)

    def event(self, script: Script) -> Event:
        return Event(
            script.occurs * (1 - script.voltage), script.start, script.start + script.seconds
        )

    def conditions(self, plant: DFIG2MW, script: Script, clock: Clock, wind: Wind) -> Conditions:
        drift = script.drift(plant)
        for_the_meter = {
            "dip_began": script.occurs * clock.reached(jnp.maximum(script.start, clock.period)),
            "dip_judged": 1.0 * script.lasts(clock, after=JUDGED_AFTER),
            "grid_resistance": drift["Rg"] / plant.impedance_base,
            "grid_reactance": drift["Lg"] * plant.ws / plant.impedance_base,
        }
        return Conditions(script.grid(plant, clock, wind.speed), for_the_meter, drift)

    def disturbance_after(self, d: WindAndGrid, elapsed: Scalar) -> WindAndGrid:
        return d._replace(turn=d.turn - 2 * self.plant.ws * elapsed)

    def start(self, plant: DFIG2MW, script: Script, conditions: Conditions) -> Start:
        Om = self.first_speed(conditions.disturbance.wind)
        x, u = plant.trim(Om, *self._references({**conditions.references, "Om": Om}).values())
        return Start(x, u, tuple(plant.rotor_voltage(x, u)))

    def start_memory(self, sensed: Signals) -> Memory:
        meter = CycleMeter.steady(_metered(sensed), whole_steps(LONGEST_CYCLE, self.tick_period))
        grid = GridEstimate.steady(self.plant, sensed)
        return Memory(Modulation(sensed["md"], sensed["mq"]), grid, SpaceVector(), meter)

    def actuate(
        self, memory: Memory, command: Command, sensed: Signals
    ) -> tuple[Memory, Modulation]:
        wanted = SpaceVector(*command) / (self.plant.ratio * sensed["Vdc"])
        pending = wanted.limited(LINEAR_MODULATION)
        return memory._replace(pending=Modulation(pending.d, pending.q)), memory.pending

    def estimate(self, memory: Memory, before: Signals, after: Signals) -> Memory:
        period = self.tick_period
        grid = memory.grid.updated(self.plant, before, after, period)
        error = self._estimated_request(grid, after) - vector(after, "i?s")
        return memory._replace(
            grid=grid,
            error=SpaceVector(
                lagged(memory.error.d, error.d, period, _ERROR_LAG),
                lagged(memory.error.q, error.q, period, _ERROR_LAG),
            ),
            meter=memory.meter.updated(_metered(after), math.tau / (self.plant.ws * period)),
        )

    def derive(self, signals: Signals, memory: Memory) -> Signals:
        wanted = self._estimated_request(memory.grid, signals)
        return {
            **self._references(signals),
            **memory.grid.signals(self.plant, signals),
            **components("request_?", wanted),
            **components("error_?", wanted - vector(signals, "i?s")),
            **components("lagged_?", memory.error),
            **self._judged(signals, memory.meter.mean),
            "voltage": vector(signals, "v?s").length / self.plant.Vs,
            "riding": signals["dip_began"]
            * (signals["firings"] == 0)
            * ~self.tripped(signals, None),
        }

    def reward(self, step: Interval) -> Scalar:
        now, weights = step.after, self.weights
        travel = magnitude(step.change("vdr"), step.change("vqr")) / self.plant.Vs
        excess = jnp.maximum(now["ir_pu"] - _SAFE_CURRENT * self.plant.crowbar_on, 0.0)
        cost = (
            weights["tracking"] * now["error"]
            + weights["control"] * travel
            + weights["current"] * excess
        )
        return jnp.where(now["crowbar"] > 0, 0.0, 1 - (1 - _LEAST_REWARD) * cost / (1 + cost))

    def read(self, sensed: Sensed) -> Signals:
        return sensed.now | components("last_?", SpaceVector(*sensed.command))

    def limit(self, command: Command, readings: Signals) -> Command:
        limited = SpaceVector(*command).limited(self.commands[0].high)
        return limited.d, limited.q

    def loops(self, readings: Signals) -> Loops:
        """Return the loops of the rotor's current, in pu, around the EMF's feed-forward."""
        circuit = RotorCircuit.read(self.plant, readings)
        reference = Parts(circuit.wanted)
        return circuit.loops(reference, circuit.voltage_for(reference))

    def _references(self, signals: Signals) -> Signals:
        """Return the torque and the reactive power that are asked for outside a dip."""
        usual = {"T_ref": self.optimal_torque(signals["Om"]), "Q_ref": 0.0}
        return {name: signals.get(name, value) for name, value in usual.items()}

    def _request(self, V1: Scalar, signals: Signals) -> SpaceVector:
        return request(self.plant, V1, *self._references(signals).values())

    def _estimated_request(self, grid: GridEstimate, signals: Signals) -> SpaceVector:
        """Return the stator current that the estimated voltage calls for, in A."""
        positive = grid.voltage.positive
        wanted = self._request(positive.length / self.plant.Vs, signals)
        return (wanted.conj * positive.direction).scaled(-self.plant.In)

    def _judged(self, signals: Signals, mean: SpaceVector) -> Signals:
        """Return the true request and the mean current, at the stator's own positive sequence."""
        impedance = SpaceVector(signals["grid_resistance"], signals["grid_reactance"])
        positive = SpaceVector(signals["V1"]) + impedance * mean.conj
        current, wanted = mean * positive.direction, self._request(positive.length, signals)
        return {
            "active": current.d,
            "reactive": current.q,
            "active_ref": wanted.d,
            "reactive_ref": wanted.q,
            "error": (wanted - current).length,
        }


def _metered(signals: Signals) -> SpaceVector:
    """The grid's own meter has none of the turbine's sensor noise."""
    return SpaceVector(signals["i_active"], signals["i_reactive"])


def _pair(
    name: str, unit: str, meaning: str, scale: Scalar, healthy: Scalar = 0.0, squash: bool = False
) -> Iterator[Channel]:
    """Yield the channels of a space vector, whose q axis is observed less its `healthy` value."""
    for axis, offset in (("d", 0.0), ("q", healthy)):
        yield Channel(name.replace("?", axis), unit, f"{meaning}, on {axis}", scale, offset, squash)
