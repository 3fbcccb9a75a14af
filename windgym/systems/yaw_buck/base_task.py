"""What both tasks of the yawing turbine share: plant errors, the start, scales and metrics."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from windgym.control.duty_law import DutyLaw
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.systems.yaw_buck.furling import furl_angle
from windgym.systems.yaw_buck.plant import Drive, EitherState, Inflow, YawBuck
from windgym.systems.yaw_buck.rotor import BEST_LAM
from windgym.systems.yaw_buck.scenarios import Script, stepped_factor
from windgym.tasks import metrics
from windgym.tasks.clock import Clock
from windgym.tasks.parts import Channel, Conditions, Interval
from windgym.tasks.task import Task
from windgym.wind.source import Wind

THESIS_MACHINE = YawBuck()
_STALL = 5.0  # rad/s on the thesis's machine
_WEAKEST_WIND = 3.0  # m/s that keep that machine turning without a load
_FIELD_ERRORS = {  # the largest, as a share of the parameter
    **dict.fromkeys(("rho", "Phi", "L_s", "R_L"), 0.1),
    **dict.fromkeys(("J_B", "K_BH", "K_HG", "D_B", "D_H", "D_g", "R_s", "C_dc", "L_1"), 0.2),
}
FIELD_SUMMARY = (
    "The air's density, the flux, the stator's inductance and the load are off by up to 10 %; the "
    "blades' inertia, each stiffness and friction, the stator's resistance, the link's capacitance "
    "and the buck's inductance by up to 20 %. The wind's direction wanders, and the vane that "
    "gives `gamma` follows it with the anemometer's lag."
)


class YawBuckTask(Task[YawBuck], abc.ABC):
    """Scales are those of the thesis's machine, times the ratio of the ratings. Nothing trips."""

    plant_type = YawBuck
    noise_levels = {
        "v_o": 0.05,
        "v_dc": 0.1,
        "i_L": 0.05,
        "i_g": 0.05,
        "w_b": 0.05,
        "w_g": 0.05,
        "T_s": 0.2,
        "gamma": 0.01,
        "wind": 0.2,
    }

    @property
    def rotor_radius(self) -> float:
        return float(self.plant.r)

    @property
    def wind_scale(self) -> Scalar:
        return self.plant.v_n / THESIS_MACHINE.v_n

    @property
    def speed_scale(self) -> Scalar:
        return self.plant.w_n / THESIS_MACHINE.w_n

    @property
    def power_scale(self) -> Scalar:
        return self.plant.P_n / THESIS_MACHINE.P_n

    @property
    def link_scale(self) -> Scalar:
        return self.speed_scale * self.plant.generator.ke / THESIS_MACHINE.generator.ke

    @property
    def link_channels(self) -> Sequence[Channel]:
        volts, amperes = self.link_scale, self.power_scale / self.link_scale
        return (
            Channel("v_dc", "V", "link voltage", 60 * volts, 100 * volts),
            Channel("i_g", "A", "bridge current", 6 * amperes, 6 * amperes),
        )

    @abc.abstractmethod
    def squared_error(self, tick: Interval) -> Scalar:
        """Return the square of the regulated voltage's error, or None if there is none."""

    @property
    def metrics(self) -> Sequence[metrics.Metric]:
        def signal(name: str, unit: str, meaning: str, source: str) -> metrics.Metric:
            return metrics.Metric(name, unit, meaning, lambda tick: jnp.abs(tick.after[source]))

        return (
            # The available power takes a search, so only one end of each tick is asked for it.
            metrics.CAPTURE._replace(per=lambda tick: tick.after["available_power"]),
            metrics.CP_RATIO,
            metrics.Metric(
                "rms_voltage", "V", "error of the regulated voltage", self.squared_error, "root"
            ),
            metrics.variation("tv_control", "1/s", "total variation of the duty", "d"),
            metrics.torque_variation("T_e"),
            metrics.shaft_load("T_s"),
            metrics.POWER,
            metrics.Metric(
                "storing",
                "W",
                "the part of `power` that is a change of stored energy",
                lambda tick: tick.change("stored_energy") / tick.seconds,
                better=None,
            ),
            signal("overload", "", "time mean of max(P_aero/P_n - 1, 0)", "overload"),
            signal("tv_yaw", "rad/s", "total variation of the heading", "yaw_rate"),
            signal("stalled", "", "share of the time with the rotor stalled", "stalled"),
        )

    def draw(self, key: Array) -> Script:
        if not self.in_field:
            return Script()
        shares = jax.random.uniform(key, (len(_FIELD_ERRORS),), jnp.float32, -1.0, 1.0)
        pairs = zip(_FIELD_ERRORS.items(), shares, strict=True)
        return Script(errors={name: 1 + most * share for (name, most), share in pairs})

    def max_step(self, plant: YawBuck) -> float:
        if self.in_field:  # errors in these directions make the plant stiffest
            low = {name: 1 - _FIELD_ERRORS[name] for name in ("J_B", "L_s", "C_dc", "L_1")}
            high = {name: 1 + most for name, most in _FIELD_ERRORS.items()}
            plant = plant.replace(**_with_errors(plant, high | low))
        return plant.max_step()

    def conditions(self, plant: YawBuck, script: Script, clock: Clock, wind: Wind) -> Conditions:
        drift = {} if script.errors is None else _with_errors(plant, script.errors)
        load = drift.get("R_L", plant.R_L) * stepped_factor(script.loads, clock)
        if script.event is not None:
            load *= 1 + script.event.at(clock)
        return Conditions(
            Inflow(wind.speed, wind.direction),
            {"V_ref": self.plant.V_ref * stepped_factor(script.voltages, clock)},
            drift | {"R_L": load},
        )

    def trim(
        self, plant: YawBuck, script: Script, conditions: Conditions
    ) -> tuple[EitherState, Drive]:
        """Return the true plant's steady state in the first wind."""
        inflow = conditions.disturbance
        gamma, duty = script.furl * furl_angle(self.plant, inflow.wind), script.duty
        if self.in_field:
            gamma, duty = self._turning(plant, script.duty, inflow.wind)
        holding = plant.duty_for(conditions.references["V_ref"], inflow.wind, gamma)
        duty = jnp.where(script.regulated * holding > 0, holding, duty)
        return plant.trim(duty, inflow, gamma), Drive(duty, 0.0)

    def _turning(self, plant: YawBuck, duty: Scalar, wind: Scalar) -> tuple[Scalar, Scalar]:
        """Return a misalignment and a duty that keep the rotor turning in the winds of `field`.

        The usual start is a standstill, which no controller can leave, below about 4.3 m/s and
        above 23 m/s. So a weak wind gets less load, and a storm is furled for its own poor Cp.
        """
        generator = plant.generator.ke**2 / (plant.R_g + plant.R_L / duty**2)  # N m s
        rated_speed = jnp.sqrt(plant.P_n / (plant.friction + generator))
        cp = plant.power_coefficient(jnp.minimum(rated_speed, BEST_LAM * wind / plant.r), wind)
        unloaded = jnp.clip(wind / (_WEAKEST_WIND * self.wind_scale) - 1, 0.1, 1.0)
        return furl_angle(plant, wind, cp), duty * unloaded

    def segments(self, u: Drive) -> Sequence[tuple[Scalar, Drive]]:
        if not self.plant.switched:
            return ((1.0, u),)
        duty = jnp.clip(u.d, 0.0, 1.0)
        opened = ((1 - duty) / 2, u._replace(d=0.0))
        return opened, (duty, u._replace(d=1.0)), opened

    def derive(self, signals: Signals, memory: Any) -> Signals:
        return {
            "P_n": self.plant.P_n,
            "overload": jnp.maximum(signals["P_aero"] / self.plant.P_n - 1, 0.0),
            "stalled": jnp.where(signals["w_b"] < _STALL * self.speed_scale, 1.0, 0.0),
        }

    def by_vane(self, sensed: Signals) -> Signals:
        """Return the signals with the misalignment that the vane gives.

        In `field` it lags behind the wind's direction, but shows the nacelle's own turn at once.
        """
        if not self.in_field:
            return sensed
        return sensed | {"gamma": sensed["gamma"] + sensed["direction"] - sensed["vane"]}

    def regulate(
        self, law: DutyLaw, z: Scalar, error: Scalar, equivalent: Scalar
    ) -> tuple[Scalar, Scalar]:
        """Run a law for one tick. Scaling the error keeps its loop gain on another machine."""
        return law.step(z, error / self.link_scale, equivalent, self.tick_period)


def per_link_volt(value: Scalar, sensed: Signals) -> Scalar:
    """Return `value` over the link voltage, finite when the link is empty."""
    return value / jnp.maximum(sensed["v_dc"], 1.0)


def _with_errors(plant: YawBuck, errors: Mapping[str, Scalar]) -> dict[str, Scalar]:
    """Return the true parameters. The rated power stays as it is, whatever the air's density."""
    true = {name: getattr(plant, name) * factor for name, factor in errors.items()}
    return true | {"v_n": plant.v_n * errors["rho"] ** (-1 / 3)}
