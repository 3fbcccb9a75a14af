"""What both motor tasks share: the start, the drive's observers, the reward and the limits."""

import abc
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from windgym.control.law import Command
from windgym.core.tree import Scalar, select
from windgym.physics.plant import Signals
from windgym.systems.motor.cascade import current_demand
from windgym.systems.motor.observers.by_name import FLUX_OBSERVERS, LOAD_OBSERVERS
from windgym.systems.motor.observers.flux import FluxEstimate, Measurement
from windgym.systems.motor.observers.load import LoadEstimate
from windgym.systems.motor.plant import (
    THESIS_MOTOR,
    CurrentDemand,
    Load,
    MotorState,
    SinglePhaseMotor,
    Supply,
)
from windgym.systems.motor.scenarios import RAMP_SLOPE, Script, draw_field_script, draw_script
from windgym.systems.motor.windings import Windings
from windgym.tasks.clock import Clock
from windgym.tasks.events import Event
from windgym.tasks.parts import Channel, Conditions, Interval, Range, Trace
from windgym.tasks.references import Reference
from windgym.tasks.task import Task
from windgym.wind.source import Wind

_FLUX_OBSERVER = FLUX_OBSERVERS["equivalent-control"]
_LOAD_OBSERVER = LOAD_OBSERVERS["super-twisting"]
_BLOCK_GAIN = 500.0  # 1/s, as in the thesis's chapter 5
_LOST = 1e3  # an estimate of phi this many times its reference has diverged


class Drive(NamedTuple):
    """The drive's own memory. `integral` belongs to its current loop, where it has one."""

    flux: FluxEstimate
    load: LoadEstimate
    integral: Scalar


def estimated_flux(signals: Signals) -> Windings:
    """Return the drive's estimate of the rotor flux, from signals or readings."""
    return Windings(signals["lha"], signals["lhb"])


class MotorTask(Task[SinglePhaseMotor], abc.ABC):
    """References, limits and scales are those of the thesis's motor, times the ratio of ratings."""

    overloads: ClassVar[bool] = False
    """Whether episodes of `field` may have an event."""

    plant_type = SinglePhaseMotor
    inner_period = 1e-4  # the drive's flux observer diverges from 0.25 ms
    float64_below = 5e-5
    action_modes = ("correction", "direct")
    default_weights = {"speed": 0.7, "flux": 0.3, "control": 0.2, "ripple": 0.2, "switching": 0.1}
    chattering_weights = ("control", "ripple", "switching")
    noise_levels = {"w": 0.02, "ia": 0.02, "ib": 0.02}
    trade_off = ("tv_torque", "rms_speed")
    tracking_errors = ("rms_speed", "rms_flux")
    traces = (
        Trace("Te", "N m", "Electrical torque", "load_torque"),
        Trace("w", "rad/s", "Speed", "w_ref"),
        Trace("phi", "Wb^2", "Squared flux", "phi_ref"),
        Trace("vs", "V", "Supply voltage"),
    )

    @property
    def speed_scale(self) -> Scalar:
        return self.plant.synchronous_speed / THESIS_MOTOR.synchronous_speed

    @property
    def current_scale(self) -> Scalar:
        return self.plant.current_scale

    @property
    def voltage_scale(self) -> Scalar:
        return self.plant.v0 / THESIS_MOTOR.v0

    @property
    def torque_scale(self) -> Scalar:
        return self.plant.Tn / THESIS_MOTOR.Tn

    @property
    def limits(self) -> Sequence[Range]:
        current, capacitor = 25 * self.current_scale, 2500 * self.voltage_scale
        return (
            Range("ia", "A", -current, current),
            Range("ib", "A", -current, current),
            Range("vc", "V", -capacitor, capacitor),
            Range("z1", "rad/s", -30 * self.speed_scale, 30 * self.speed_scale),
            Range("phi", "Wb^2", high=4 * self.plant.phi_ref),
        )

    @property
    def tracked(self) -> Sequence[Reference]:
        most, scale = self.plant.synchronous_speed, self.speed_scale
        return (Reference("w_ref", "rad/s", "w", "speed", 0.0, most, scale, "dw_ref"),)

    @property
    def drive_channels(self) -> Sequence[Channel]:
        """The references, the measurements, and what the drive's observers make of them."""
        speed, phi, current = self.speed_scale, self.plant.phi_ref, 5 * self.current_scale
        return (
            Channel("z1", "rad/s", "speed less its reference", 0.1 * speed, squash=True),
            Channel("z2", "Wb^2", "estimated phi less its reference", 0.02 * phi, squash=True),
            Channel("dw_ref", "rad/s^2", "slope of the reference", RAMP_SLOPE * speed),
            Channel("w", "rad/s", "speed", 50 * speed, 110 * speed),
            Channel("ia", "A", "main current", current),
            Channel("ib", "A", "auxiliary current", current),
            Channel("vc", "V", "capacitor voltage", 400 * self.voltage_scale),
            Channel("lha", "Wb", "estimated rotor flux on a", phi**0.5),
            Channel("lhb", "Wb", "estimated rotor flux on b", phi**0.5),
            Channel("Teh", "N m", "estimated torque", 3 * self.torque_scale),
            Channel("TLh", "N m", "estimated load", 2 * self.torque_scale),
        )

    def draw(self, key: Array) -> Script:
        if self.in_field:
            return draw_field_script(key, self.scenarios["field"].seconds, overloads=self.overloads)
        return draw_script(key, self.scenarios["random"].seconds)

    def event(self, script: Script) -> Event | None:
        return script.overload

    def conditions(
        self, plant: SinglePhaseMotor, script: Script, clock: Clock, wind: Wind
    ) -> Conditions:
        changes = script.speed_changes
        references = {
            "w_ref": self.speed_scale * (script.speed + sum(c.value(clock) for c in changes)),
            "dw_ref": self.speed_scale * sum(c.slope(clock) for c in changes),
            "phi_ref": self.plant.phi_ref,
        }
        drift = {k: getattr(plant, k) * script.inductance_factor for k in ("La", "Lb", "Lr", "Lm")}
        drift["Rr"] = plant.Rr * (1 + script.heating.value(clock))
        drift |= {k: getattr(plant, k) * factor for k, factor in (script.factors or {}).items()}
        return Conditions(Load(self.torque_scale * script.load_torque(clock)), references, drift)

    def first_state(
        self, plant: SinglePhaseMotor, script: Script, conditions: Conditions
    ) -> tuple[MotorState, Supply]:
        """Return the true plant at rest, or running on its references."""
        w, load = conditions.references["w_ref"], conditions.disturbance.load_torque
        running = plant.trim(w, load, self.plant.phi_ref, script.flux_angle)
        return select(script.from_rest > 0, (MotorState(*[0.0] * 6), Supply(0.0, 0.0)), running)

    def start_memory(self, sensed: Signals) -> Drive:
        # A drive that is already running has observers that have converged.
        sample, flux = Measurement.among(sensed), Windings(sensed["la"], sensed["lb"])
        load = LoadEstimate(sample.w, self.plant.torque(flux, sample.current))
        return Drive(_FLUX_OBSERVER.start(self.plant, sample, flux), load, sensed["vs"])

    def estimate(self, memory: Drive, before: Signals, after: Signals) -> Drive:
        motor, period, u = self.plant, self.tick_period, Supply(after["vs"], after["rho"])
        return memory._replace(
            flux=_FLUX_OBSERVER.update(motor, memory.flux, u, Measurement.among(after), period),
            load=_LOAD_OBSERVER.update(motor, memory.load, before["w"], before["Teh"], period),
        )

    def derive(self, signals: Signals, memory: Drive) -> Signals:
        flux = memory.flux.flux
        return {
            "z1": signals["w"] - signals["w_ref"],
            "z2": flux.square - self.plant.phi_ref,
            "phi_error": signals["phi"] - self.plant.phi_ref,
            "lha": flux.a,
            "lhb": flux.b,
            "Teh": self.plant.torque(flux, Measurement.among(signals).current),
            "TLh": memory.load.load_torque,
        }

    def needed_torque(self, signals: Signals) -> Scalar:
        """Return the torque that carries the estimated load along the reference, in N m."""
        return signals["TLh"] + self.plant.J * signals["dw_ref"]

    def block_demand(self, signals: Signals) -> CurrentDemand:
        """Return the current with which both errors would decay at 500 1/s [5.3.3]."""
        acceleration = self.needed_torque(signals) / self.plant.J - _BLOCK_GAIN * signals["z1"]
        phi_rate = -_BLOCK_GAIN * signals["z2"]
        return current_demand(self.plant, estimated_flux(signals), acceleration, phi_rate)

    def integrands(
        self, plant: SinglePhaseMotor, x: MotorState, u: Supply, d: Load, command: Command
    ) -> Signals:
        outputs = plant.outputs(x, u, d)
        return {name: outputs[name] for name in ("Psupply", "Pghost")}

    def per_tick(self, tick: Interval) -> Signals:
        def closeness(name: str, scale: Scalar) -> Scalar:
            return 1 / (1 + jnp.abs(tick.after[name]) / scale)

        def jump(name: str, scale: Scalar) -> Scalar:
            return jnp.minimum(jnp.abs(tick.change(name)) / scale, 1.0)

        weights = self.weights
        speed = weights["speed"] * closeness("z1", 0.5 * self.speed_scale)
        flux = weights["flux"] * closeness("phi_error", 0.1 * self.plant.phi_ref)
        chatter = (
            weights["control"] * jump("vs", 30 * self.voltage_scale)
            + weights["ripple"] * jump("Te", self.torque_scale)
            + weights["switching"] * jump("rho", 1.0)
        )
        return {"reward": (speed + flux) * jnp.maximum(1 - chatter, 0.0)}

    def reward(self, step: Interval) -> Scalar:
        return step.mean["reward"]

    @property
    def trip_causes(self) -> Sequence[str]:
        return [*super().trip_causes, "observer"]

    def breaches(self, signals: Signals, script: Script) -> Signals:
        beyond = super().breaches(signals, script)
        observer_lost = ~(signals["z2"] < _LOST * self.plant.phi_ref)
        running = script.from_rest == 0
        return {name: flag & running for name, flag in beyond.items()} | {"observer": observer_lost}
