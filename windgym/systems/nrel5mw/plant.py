"""The NREL 5 MW reference turbine (Jonkman, Butterfield, Musial and Scott, 2009)."""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Self, cast

import jax
import jax.numpy as jnp

from windgym.core import registry
from windgym.core.errors import one_of
from windgym.core.tree import Scalar, select, static
from windgym.physics.parameter import parameter
from windgym.physics.plant import Plant, Power, Signals, WindSpeed, stable_step
from windgym.physics.rotor_surface import RotorSurface
from windgym.systems.nrel5mw.rotor import FITTED_ROTOR
from windgym.wind.source import Wind

FEATHER = math.pi / 2
"""The largest pitch, in rad. The smallest is 0."""

# The corners of the 2009 torque curve, as shares of the rated speed.
_CUT_IN, _REGION_2, _REGION_3 = 70.16224 / 122.9096, 91.21091 / 122.9096, 0.99
_SLIP = 0.1  # of the induction machine that region 2.5 imitates
_REGION_2_GAIN = 2.332287 * 97**3 / (1.225 * 63**5)  # over rho R^5 / N^3
STILL_AIR = 0.01  # m/s; the tip-speed ratio takes no less, so that it stays finite
STORM = 50.0  # m/s, up to which `max_step` holds
_BISECTIONS = 14
_MODELS = {  # by name, as the first builds on the second
    "aeroelastic": "windgym.systems.nrel5mw.aeroelastic:Aeroelastic",
    "rigid": "windgym.systems.nrel5mw.plant:NREL5MW",
}


class TurbineState(NamedTuple):
    wr: Scalar
    wg: Scalar
    th: Scalar
    x: Scalar
    vx: Scalar
    b: Scalar
    vb: Scalar


class TorqueAndPitch(NamedTuple):
    Qg: Scalar
    b_set: Scalar


class Loads(NamedTuple):
    tsr: Scalar
    Cp: Scalar
    Qa: Scalar
    thrust: Scalar


class NREL5MW(Plant):
    """A 5 MW onshore turbine with variable speed and collective pitch.

    The source is Jonkman, Butterfield, Musial and Scott (2009), NREL/TP-500-38060, with the
    values of the OpenFAST and ROSCO input files that implement it.

    **Symbols and signs.** The state is the rotor speed `wr` and the generator speed `wg` (rad/s),
    the shaft's twist `th` (rad), the tower top's downwind displacement `x` (m) and velocity `vx`,
    and the pitch `b` (rad, positive towards feather) and its rate `vb`. The inputs are the
    generator's braking torque `Qg` (N m, fast shaft) and the pitch set point `b_set` (rad). The
    wind's torque `Qa` and the shaft's `Qs` are on the slow shaft. `Pe` (W) is exported.

    **Equations** of `model="rigid"`.

        v = max(wind - vx, 0)     tsr = wr R/v      F0 = 0.5 rho pi R^2 v^2
        Qa = F0 R kCp Cp(tsr, b)/tsr                thrust = F0 Ct(tsr, b)
        dth/dt = wr - wg/N                          Qs = K th + C dth/dt
        Jr dwr/dt = Qa - Qs                         Jg dwg/dt = Qs/N - Qg
        mt dvx/dt = thrust - ct vx - kt x           Pe = eta Qg wg
        dvb/dt = wa^2 (b_set - b) - 2 za wa vb

    The task holds the inputs to their ranges and to the rates `Qg_rate` and `b_rate`.

    **Rotor.** Cp and Ct are smooth fits to ROSCO's table for this turbine, which covers tip-speed
    ratios of 2 to 14.5 and pitches of -5 to 30 degrees. The option `rotor_table=` names a table in
    ROSCO's format to interpolate bilinearly instead. Above the highest ratio or pitch, Cp follows
    its slope at the edge where that falls, and otherwise holds. Below the lowest ratio, Cp/tsr
    holds. Ct holds beyond every edge.

    **The default model,** `aeroelastic`, adds the blades' flap, dynamic inflow, shear and 3P loads.
    It has further states, and further parameters that are fitted to OpenFAST.

    **Left out** of both: side-to-side motion, yaw, single blades, friction, the generator's
    electrical dynamics, and the logic of start-up and shutdown.
    """

    models: ClassVar[tuple[str, ...]] = tuple(_MODELS)
    options = ("rotor_table",)
    State: ClassVar[Any] = TurbineState
    Input = TorqueAndPitch

    model: str = static(default="rigid")
    R: Scalar = parameter(63, "m", "rotor radius")
    rho: Scalar = parameter(1.225, "kg/m^3", "air density")
    kCp: Scalar = parameter(1, "", "factor on Cp, as for soiled blades")
    Jr: Scalar = parameter(38_759_228, "kg m^2", "rotor inertia")
    Jg: Scalar = parameter(534.116, "kg m^2", "generator inertia, on the fast shaft")
    N: Scalar = parameter(97, "", "gearbox ratio")
    K: Scalar = parameter(867_637_000, "N m/rad", "shaft stiffness")
    C: Scalar = parameter(6_215_000, "N m s/rad", "shaft damping", sign="non-negative")
    eta: Scalar = parameter(0.944, "", "generator efficiency")
    Pn: Scalar = parameter(5e6, "W", "rated electrical power")
    wr_rated: Scalar = parameter(122.9096 / 97, "rad/s", "rated rotor speed")
    Qg_rate: Scalar = parameter(15_000, "N m/s", "torque rate limit")
    b_rate: Scalar = parameter(math.radians(8), "rad/s", "pitch rate limit")
    wa: Scalar = parameter(math.tau, "rad/s", "pitch actuator's frequency", assumed=True)
    za: Scalar = parameter(0.7, "", "pitch actuator's damping ratio", assumed=True)
    kt: Scalar = parameter(1.81e6, "N/m", "tower's modal stiffness", assumed=True)
    mt: Scalar = parameter(436_746, "kg", "tower's modal mass, for 0.324 Hz", assumed=True)
    ct: Scalar = parameter(
        17_782, "N s/m", "tower's damping, 1 % of critical", sign="non-negative", assumed=True
    )
    rotor: RotorSurface = FITTED_ROTOR

    @classmethod
    def create(
        cls, model: str | None = None, params: Mapping[str, float] | None = None, **options: Any
    ) -> Self:
        if model is None:
            model = cls.models[0] if cls is NREL5MW else cls.model
        # Stored agents, gains and results call the rigid model "default".
        model = "rigid" if model == "default" else one_of("model", model, cls.models)
        if model != cls.model:
            return cast(Self, registry.load(_MODELS[model]).create(model, params, **options))
        return super().create(model, params, **options)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        if options.get("rotor_table") is None:
            return self
        from windgym.physics.rotor_file import read_rotor_table  # It loads pandas.

        return self.replace(rotor=read_rotor_table(options["rotor_table"]))

    def check(self) -> None:
        if self.eta > 1:
            raise ValueError(f"The efficiency eta must be at most 1, not {self.eta:g}.")

    @property
    def wg_rated(self) -> Scalar:
        return self.N * self.wr_rated

    @property
    def wg_range(self) -> tuple[Scalar, Scalar]:
        """The generator speeds, in rad/s, at which torque begins and at which power is rated."""
        return _CUT_IN * self.wg_rated, _REGION_3 * self.wg_rated

    @property
    def Qg_rated(self) -> Scalar:
        return self.Pn / (self.eta * self.wg_rated)

    @property
    def Qg_max(self) -> Scalar:
        return 1.1 * self.Qg_rated

    @property
    def J(self) -> Scalar:
        """The whole drive train's inertia on the slow shaft, in kg m^2."""
        return self.Jr + self.N**2 * self.Jg

    @property
    def Cpmax(self) -> Scalar:
        return self.kCp * self.rotor.Cpmax

    @property
    def rated_wind(self) -> Scalar:
        """The wind, in m/s, whose available power is the rated one."""
        return (self.Pn / self._best_power(1.0)) ** (1 / 3)

    def best_speed(self, wind: Scalar) -> Scalar:
        """Return the generator speed of the best tip-speed ratio, in rad/s."""
        return self.rotor.best_tsr * self.N / self.R * wind

    def rated_power_torque(self, wg: Scalar) -> Scalar:
        """Return the torque that delivers rated power at this speed, up to the largest."""
        return self.Pn / jnp.maximum(self.eta * wg, self.Pn / self.Qg_max)

    def scheduled_torque(self, wg: Scalar) -> Scalar:
        """Return the 2009 controller's torque at fine pitch: its regions 1, 1.5, 2, 2.5 and 3."""
        (cut_in, full), knee = self.wg_range, _REGION_2 * self.wg_rated
        k = _REGION_2_GAIN * self.rho * self.R**5 / self.N**3
        ramp = k * knee**2 * jnp.maximum(wg - cut_in, 0.0) / (knee - cut_in)
        slip = self.rated_power_torque(full) * ((1 + _SLIP) * wg / full - 1) / _SLIP
        partial_load = jnp.maximum(jnp.minimum(ramp, k * wg**2), slip)
        return jnp.minimum(partial_load, self.rated_power_torque(wg))

    def loads(self, wr: Scalar, b: Scalar, relative_wind: Scalar) -> Loads:
        """Return what the air does to the rotor."""
        v = jnp.maximum(relative_wind, 0.0)
        tsr = wr * self.R / jnp.maximum(v, STILL_AIR)
        clean_Cq, Ct = self.rotor.coefficients(tsr, b)
        Cq, F0 = self.kCp * clean_Cq, self._dynamic_force(v)
        return Loads(tsr, Cq * tsr, F0 * self.R * Cq, F0 * Ct)

    def disturbance(self, wind: Wind) -> Any:
        """Return what this model feels of the wind."""
        return WindSpeed(wind.speed)

    def rates(self, x: Any, u: TorqueAndPitch, d: Any) -> Any:
        loads = self._loads(x, d)
        return self._driven(x, u, loads.Qa, loads.thrust)

    def outputs(self, x: Any, u: TorqueAndPitch, d: Any) -> Signals:
        loads = self._loads(x, d)
        return {
            **loads._asdict(),
            "Qs": self._shaft_torque(x),
            "tower_force": self.kt * x.x,
            "Pe": self.power(x, u, d).delivered,
            "cp_ratio": loads.Cp / self.Cpmax,
            "available_power": jnp.minimum(self._best_power(d.wind), self.Pn),
        }

    def power(self, x: Any, u: TorqueAndPitch, d: Any) -> Power:
        loads, generated = self._loads(x, d), u.Qg * x.wg
        damping = self.C * self._twist_rate(x) ** 2 + self.ct * x.vx**2
        return Power(
            supplied=loads.Qa * x.wr + loads.thrust * x.vx,
            delivered=self.eta * generated,
            lost=(1 - self.eta) * generated + damping,
        )

    def stored_energy(self, x: Any) -> Scalar:
        drive_train = self.Jr * x.wr**2 + self.Jg * x.wg**2 + self.K * x.th**2
        return 0.5 * (drive_train + self.mt * x.vx**2 + self.kt * x.x**2)

    def max_step(self) -> float:
        return self._step_for(swings=(self.wa,), decays=())

    def first_state(self, d: Any, design: Self) -> tuple[Any, TorqueAndPitch]:
        """Return where an episode begins under this disturbance."""
        return self.trim(d.wind, design)

    def trim(self, wind: Scalar, design: Self | None = None) -> tuple[Any, TorqueAndPitch]:
        """Return the steady state under the 2009 controller of `design`, by default this plant.

        In a wind too light to turn the rotor at its cut-in speed, that speed is returned.
        """
        known = self if design is None else design
        cut_in = known.wg_range[0]

        def along_curve(progress: Scalar) -> tuple[Scalar, Scalar]:
            """The speed rises to rated from 0 to 1, then the pitch to feather from 1 to 2."""
            wg = cut_in + (known.wg_rated - cut_in) * jnp.minimum(progress, 1.0)
            return wg, FEATHER * jnp.maximum(progress - 1, 0.0)

        def surplus(progress: Scalar) -> Scalar:
            wg, b = along_curve(progress)
            return self.loads(wg / self.N, b, wind).Qa / self.N - known.scheduled_torque(wg)

        wg, b = along_curve(_falling_root(surplus, 0.0, 2.0))
        Qg, thrust = known.scheduled_torque(wg), self.loads(wg / self.N, b, wind).thrust
        x = TurbineState(wg / self.N, wg, self.N * Qg / self.K, thrust / self.kt, 0.0, b, 0.0)
        return x, TorqueAndPitch(Qg, b)

    def balancing_wind(self, wr: Scalar, b: Scalar, Qg: Scalar) -> Scalar:
        """Return the wind, in m/s, in which this speed, pitch and torque are steady."""
        return _falling_root(lambda wind: self.N * Qg - self.loads(wr, b, wind).Qa, 0.0, STORM)

    def _driven(self, x: Any, u: TorqueAndPitch, Qa: Scalar, push: Scalar) -> TurbineState:
        """Return the rates under a torque on the rotor and a force on the tower's top."""
        Qs = self._shaft_torque(x)
        return TurbineState(
            wr=(Qa - Qs) / self.Jr,
            wg=(Qs / self.N - u.Qg) / self.Jg,
            th=self._twist_rate(x),
            x=x.vx,
            vx=(push - self.ct * x.vx - self.kt * x.x) / self.mt,
            b=x.vb,
            vb=self.wa * (self.wa * (u.b_set - x.b) - 2 * self.za * x.vb),
        )

    def _step_for(self, swings: tuple[float, ...], decays: tuple[float, ...]) -> float:
        """Return the longest step for the drive train, the tower, and more modes, in 1/s."""
        mobility = 1 / self.Jr + 1 / (self.N**2 * self.Jg)
        swings += (math.sqrt(self.K * mobility), math.sqrt(self.kt / self.mt))
        air = 2 * self._dynamic_force(STORM) / STORM  # N s/m of damping, per unit of coefficient
        decays += (
            self.C * mobility,
            2 * self.za * self.wa,
            (self.ct + 2 * air) / self.mt,
            0.25 * self.kCp * air * self.R**2 / self.Jr,
        )
        # Stability is not enough for a lightly damped mode: a long step would damp it further.
        return min(0.4 / max(swings), stable_step(max(decays)))

    def _dynamic_force(self, v: Scalar) -> Scalar:
        return 0.5 * math.pi * self.rho * self.R**2 * v**2

    def _best_power(self, wind: Scalar) -> Scalar:
        return self.eta * self.Cpmax * self._dynamic_force(wind) * wind

    def _loads(self, x: Any, d: Any) -> Loads:
        return self.loads(x.wr, x.b, d.wind - x.vx)

    def _twist_rate(self, x: Any) -> Scalar:
        return x.wr - x.wg / self.N

    def _shaft_torque(self, x: Any) -> Scalar:
        return self.K * x.th + self.C * self._twist_rate(x)


def _falling_root(function: Callable[[Scalar], Scalar], low: float, high: float) -> Scalar:
    """Return where `function` falls through zero, or the end towards which that lies."""

    def halve(ends: Any, _: None) -> tuple[Any, None]:
        middle = (ends[0] + ends[1]) / 2
        return select(function(middle) > 0, (middle, ends[1]), (ends[0], middle)), None

    (left, right), _ = jax.lax.scan(halve, (low, high), length=_BISECTIONS)
    # A last secant step adds the remaining digits, and the gradient that bisection lacks.
    above, below = function(left), function(right)
    share = above / jnp.where(above > below, above - below, 1.0)
    return left + (right - left) * jnp.clip(share, 0.0, 1.0)
