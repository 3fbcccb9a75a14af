"""WindPMSG-MPPT-v0."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp

from windgym.control.feedback import PI
from windgym.control.law import Command
from windgym.core.tree import Scalar
from windgym.physics.plant import Signals
from windgym.physics.space_vector import SpaceVector
from windgym.systems.pmsg.base_task import FIELD_ERRORS, PMSGTask, modulation_variation
from windgym.systems.pmsg.common import NAMED_SCENARIOS, Script
from windgym.systems.pmsg.grid_current import CurrentLaw, Decoupled, Terminals
from windgym.systems.pmsg.link_control import LinkControl
from windgym.systems.pmsg.passive_control import Passive
from windgym.systems.pmsg.plant import PMSG, Modulation
from windgym.tasks import metrics
from windgym.tasks.parts import Channel, Conditions, Interval, Range, Scenario, Trace
from windgym.tasks.task import Sensed, Start
from windgym.tasks.torque_control import Rotor, Shaft
from windgym.wind.field import FieldWind
from windgym.wind.turbulence import Turbulence

_CURRENT_LOOP = Decoupled(PI(1000.0, 1e5))
# That loop would turn the sensors' noise into some 600 N m/s of torque variation.
_QUIET_LOOP = Passive(damping=40.0, rate=20.0, rise=0.003)
_STALL_LAM = 4.3  # at one speed, the wind of this tip-speed ratio gives the most torque
_INCREMENT = 0.2  # of Tn
_LEAST_POWER = 0.05  # of Pn: the reward's divisor in a calm


class PMSGPowerCapture(PMSGTask):
    """Choose the torque that captures the most energy up to rated power, and stalls above it.

    Every 400 us, a model of the losses turns the command `T_cmd` into a power to export, and PI
    current control delivers it. Below 0.7 of rated speed the torque is cut back, to zero at 0.6,
    so that the link stays above what the grid needs. In `field` the current control is
    passivity-based, which passes on less noise.

    **Action.** `T_cmd` runs from zero to twice the rated torque `Tn`; stalling the rotor takes that
    overload for a few seconds. With `action="increment"`, an action of 1 raises it by 0.2 Tn, so
    that exploration lasts long enough to move the rotor. With `action="direct"`,
    `T_cmd = Tn (1 + a[0])`.

    **Reward.** `Pg` is the mean exported power and `Pnet` adds the rise of stored energy per
    second, so braking the rotor before the end earns nothing. `Pav = Pn min(1, (wind/Vn)^3)` is the
    power available, taken as 0.05 Pn at least. With the weights below,

        cost = overload max(Pg/Pn - 1, 0) + overspeed max(wt/Wn - 1, 0) + control |ΔT_cmd|/Tn
        reward = max(min(Pnet, Pn)/Pav - cost, 0)

    A trip costs 10. Overspeed is charged because storing gusts in the rotor would otherwise be a
    free way to put off an overload. `capture` exceeds 1 for a policy that runs above rated power.
    """

    default_period = 0.05
    inner_period = 4e-4
    field_delay = 1
    inner_filters = {
        **{"id": 0.001, "iq": 0.001, "vgd": 0.2, "vgq": 0.2},
        **{"vdc": 0.05, "wr": 0.02, "wt": 0.02},
    }
    action_modes = ("increment", "direct")
    default_weights = {"overload": 1.0, "overspeed": 1.0, "control": 0.5}
    scenarios = {
        "random": Scenario(
            "Turbulence below and above rated wind, errors up to 20 % in Lg and 50 % in Rg.",
            60.0,
            Turbulence(mean=10.5, intensity=0.12, spread=1.5),
        ),
        "field": Scenario(
            f"Partial load to deep stall, with {FIELD_ERRORS}.", 60.0, FieldWind(), field=True
        ),
        **NAMED_SCENARIOS,
    }
    traces = (
        Trace("Te", "N m", "Electrical torque", "T_cmd"),
        Trace("wt", "rad/s", "Rotor speed", "w_ref"),
        Trace("Pg", "W", "Exported power", "available_power"),
        Trace("wind", "m/s", "Wind"),
    )
    trade_off = ("tv_torque", "reward")

    @property
    def channels(self) -> Sequence[Channel]:
        plant, speed, wind = self.plant, self.plant.scales.speed, self.plant.Vn / 11
        return (
            self.speed_channel,
            Channel("acceleration", "rad/s^2", "mean over the last step", plant.Tn / self._inertia),
            Channel("T_cmd", "N m", "last torque command", plant.Tn, plant.Tn),
            Channel("Te", "N m", "electrical torque", plant.Tn, plant.Tn),
            Channel("Pe", "W", "mean power that the generator converts", plant.Pn, plant.Pn),
            Channel("Pg", "W", "mean exported power", plant.Pn, plant.Pn),
            self.link_channel,
            Channel("wind", "m/s", "anemometer", 2 * wind, 10 * wind, anemometer=True),
            Channel("excess", "rad/s", "wr less its reference", 2 * speed, anemometer=True),
        )

    @property
    def commands(self) -> Sequence[Range]:
        return (Range("T_cmd", "N m", 0.0, 2 * self.plant.Tn),)

    @property
    def metrics(self) -> Sequence[metrics.Metric]:
        return (
            metrics.CAPTURE,
            metrics.CP_RATIO,
            metrics.rms("rms_speed", "rad/s", "rotor speed less its reference", "speed_error"),
            metrics.variation("tv_control", "N m/s", "total variation of T_cmd", "T_cmd"),
            modulation_variation("tv_modulation"),
            metrics.torque_variation("Te"),
            metrics.shaft_load("Tsh"),
            metrics.Metric("peak_power", "W", "largest export", lambda t: t.after["Pg"], "peak"),
            metrics.POWER,
        )

    def start(self, plant: PMSG, script: Script, conditions: Conditions) -> Start:
        x, u = self.trim(plant, conditions)
        return Start(x, u, (plant.outputs(x, u, conditions.disturbance)["Te"],))

    def start_memory(self, sensed: Signals) -> Any:
        eta = SpaceVector(sensed["eta_d"], sensed["eta_q"])
        return self._current_law.start(self.plant, Terminals.of(sensed, 0.0), eta)

    def actuate(self, memory: Any, command: Command, sensed: Signals) -> tuple[Any, Modulation]:
        now = Terminals.of(sensed, self.power_for(command[0], sensed["wr"]))
        return self._current_law.step(self.plant, memory, now, self.tick_period)

    def derive(self, signals: Signals, memory: Any) -> Signals:
        w_ref = self.speed_reference(signals["wind"])
        return {"w_ref": w_ref, "speed_error": signals["wt"] - w_ref}

    def per_tick(self, tick: Interval) -> Signals:
        now = tick.after
        return {"Pe": now["Te"] * now["wr"], "available_power": now["available_power"]}

    def reward(self, step: Interval) -> Scalar:
        plant, weights = self.plant, self.weights
        available = jnp.maximum(step.mean["available_power"], _LEAST_POWER * plant.Pn)
        cost = (
            weights["overload"] * jnp.maximum(step.mean["delivered_power"] / plant.Pn - 1, 0.0)
            + weights["overspeed"] * jnp.maximum(step.after["wt"] / plant.Wn - 1, 0.0)
            + weights["control"] * jnp.abs(step.change("T_cmd")) / plant.Tn
        )
        # Were it ever negative, a trip could pay.
        return jnp.maximum(jnp.minimum(step.net_power, plant.Pn) / available - cost, 0.0)

    def read(self, sensed: Sensed) -> Signals:
        return sensed.now | {
            "acceleration": (sensed.now["wr"] - sensed.previous["wr"]) / self.control_period,
            "T_cmd": sensed.command[0],
            "Pe": sensed.mean["Pe"],
            "Pg": sensed.mean["delivered_power"],
            "excess": sensed.now["wr"] - sensed.now["w_ref"],
        }

    def command_for(self, action: Command, readings: Signals) -> Command:
        if self.action == "direct":
            return super().command_for(action, readings)
        return (readings["T_cmd"] + _INCREMENT * self.plant.Tn * action[0],)

    def action_for(self, command: Command, readings: Signals) -> Command:
        if self.action == "direct":
            return super().action_for(command, readings)
        return ((command[0] - readings["T_cmd"]) / (_INCREMENT * self.plant.Tn),)

    def rotor(self, readings: Signals) -> Rotor:
        wr, acceleration = readings["wr"], readings["acceleration"]
        mean_speed = wr - acceleration * self.control_period / 2
        return Rotor(
            speed=wr,
            torque=readings["T_cmd"],
            power=readings["Pe"] + self._inertia * mean_speed * acceleration,
            optimal_torque=self.optimal_torque(wr),
            max_torque=self.max_torque(wr),
            speed_range=self.speed_range,
        )

    def shaft(self, readings: Signals) -> Shaft:
        """Past stall, the torque is made to rise on with the wind, or two winds would fit it."""
        plant, wr = self.plant, readings["wr"]
        stalling = plant.R * wr / _STALL_LAM

        def wind_torque(wind: Scalar) -> Scalar:
            beyond = jnp.maximum(wind / stalling, 1.0)
            return plant.wind_torque(wr, wind / beyond) * beyond

        return Shaft(self._inertia, wind_torque)

    def torque_command(self, torque: Scalar, readings: Signals) -> Command:
        return (torque,)

    @property
    def _current_law(self) -> CurrentLaw:
        return _QUIET_LOOP if self.in_field else _CURRENT_LOOP

    @property
    def _inertia(self) -> Scalar:
        return self.plant.Jt + self.plant.Jr


class PMSGCascade(PMSGPowerCapture):
    """The same task under the thesis's loops, which run in every tick and take no command.

    They ask for no torque, so the reward charges for the changes of the torque itself.
    """

    link: LinkControl = dataclasses.field(kw_only=True)
    current: CurrentLaw = dataclasses.field(kw_only=True)

    @property
    def metrics(self) -> Sequence[metrics.Metric]:
        return [
            metric._replace(value=lambda tick: None) if metric.name == "tv_control" else metric
            for metric in super().metrics
        ]

    def start_memory(self, sensed: Signals) -> Any:
        now, eta = Terminals.of(sensed, 0.0), SpaceVector(sensed["eta_d"], sensed["eta_q"])
        return self.link.start(self.plant, sensed), self.current.start(self.plant, now, eta)

    def actuate(self, memory: Any, command: Command, sensed: Signals) -> tuple[Any, Modulation]:
        (outer, inner), period = memory, self.tick_period
        w_ref = self.aim(command, sensed)
        outer, P_ref = self.link.step(self.plant, outer, w_ref, sensed, period)
        inner, eta = self.current.step(self.plant, inner, Terminals.of(sensed, P_ref), period)
        return (outer, inner), eta

    def derive(self, signals: Signals, memory: Any) -> Signals:
        return super().derive(signals, memory) | {"T_cmd": signals["Te"]}

    def aim(self, command: Command, sensed: Signals) -> Scalar:
        """Return the speed that the loops follow, in rad/s."""
        return sensed["w_ref"]


class PMSGFieldCascade(PMSGCascade):
    """The cascade in `field`. Its speed reference is the command, so that it learns of the wind
    through the same readings and delay as any other law."""

    @property
    def commands(self) -> Sequence[Range]:
        return (Range("w_cmd", "rad/s", *self.speed_range),)

    def start(self, plant: PMSG, script: Script, conditions: Conditions) -> Start:
        speed = self.speed_reference(conditions.disturbance.wind)
        return super().start(plant, script, conditions)._replace(command=(speed,))

    def aim(self, command: Command, sensed: Signals) -> Scalar:
        return command[0]
