"""A 2 MW doubly fed turbine with its DC link and its protection (Abad et al., 2011)."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from windgym.core.numerics import magnitude
from windgym.core.tree import Scalar, select, static
from windgym.physics.doubly_fed import DoublyFedTurbine, RotorVoltage
from windgym.physics.parameter import parameter
from windgym.physics.plant import Plant, Power, Signals, stable_step
from windgym.physics.space_vector import QUARTER_TURN, SpaceVector

LINEAR_MODULATION = 1 / math.sqrt(3)
"""The radius of the circle that a two-level converter reaches in every direction."""
NO_CROWBAR = "no-crowbar"


class LinkedState(NamedTuple):
    ids: Scalar
    iqs: Scalar
    idr: Scalar
    iqr: Scalar
    Om: Scalar
    Vdc: Scalar
    ig: Scalar
    ig_integral: Scalar
    chopper: Scalar = 0.0
    crowbar: Scalar = 0.0
    crowbar_hold: Scalar = 0.0
    firings: Scalar = 0.0


class Modulation(NamedTuple):
    """The rotor converter's voltage over the link's."""

    md: Scalar
    mq: Scalar


class WindAndGrid(NamedTuple):
    """The grid's voltage is j Vs exp(j jump) (V1 + V2 exp(j turn)), with both angles in rad."""

    wind: Scalar = 0.0
    V1: Scalar = 1.0
    V2: Scalar = 0.0
    turn: Scalar = 0.0
    jump: Scalar = 0.0

    @property
    def direction(self) -> SpaceVector:
        """The unit vector along the positive sequence."""
        return QUARTER_TURN * SpaceVector.turned(self.jump)

    @property
    def voltage(self) -> SpaceVector:
        """In per unit."""
        negative = SpaceVector.turned(self.turn).scaled(self.V2)
        return self.direction * (SpaceVector(self.V1) + negative)


class DFIG2MW(DoublyFedTurbine, Plant):
    """A 2 MW turbine with a doubly fed generator, a DC link, a chopper and a crowbar.

    The machine and the rotor are those of Abad, López, Rodríguez, Marroyo and Iwanski (2011), as
    the files of Abad's tutorial quote them. One per unit (pu) is `Vs` and `In`, both peak values.

    **The converters.** The input is the rotor converter's modulation, m = md + j mq. The grid
    converter is a source of the current `ig` (A), in phase with the grid's positive sequence. A PI
    controller sets it so as to hold the link's voltage `Vdc` (V), and it exports `Pg` (W).

        vdr + j vqr = ratio Vdc m
        J dOm/dt = Tt - Te
        C Vdc dVdc/dt = Pr - Pg - chopper Vdc^2/Rch
        lag dig/dt = wanted - ig        wanted = clip(kp (Vdc - Vdc0) + ig_integral, ±ig_max In)
        reset dig_integral/dt = wanted - ig_integral
        Pe = Ps + Pg

    **Protection.** `chopper` and `crowbar` are 0 or 1, and switch between integration steps. The
    crowbar blocks the rotor converter and closes the rotor through `Rcb`. It lets go once
    `crowbar_hold` (s) has run out and the current is low, and `firings` counts its firings. In
    the model `no-crowbar` it switches in the same way but never conducts, which shows how high
    the current would have risen.

    **The grid.** Its voltage has a positive sequence `V1` and a negative one `V2` (pu). It lies
    behind `Rg` and `Lg`, so the stator's own voltage `vds`, `vqs` (V) depends on its current.

    **Left out:** converter and iron losses, saturation, shaft flexibility and pitch; the blocked
    converter's diodes; and the drop that `ig` causes in the grid's impedance.
    """

    models: ClassVar[tuple[str, ...]] = ("crowbar", NO_CROWBAR)
    State: ClassVar[Any] = LinkedState
    Input: ClassVar[Any] = Modulation
    Disturbance = WindAndGrid

    model: str = static(default="crowbar")
    Vs: Scalar = parameter(690 * math.sqrt(2 / 3), "V", "peak phase voltage of the grid")
    In: Scalar = parameter(1760 * math.sqrt(2), "A", "rated peak current of the stator")
    ws: Scalar = parameter(math.tau * 50, "rad/s", "angular frequency of the grid")
    pp: Scalar = parameter(2, "", "pole pairs")
    Rs: Scalar = parameter(2.6e-3, "ohm", "stator resistance", sign="non-negative")
    Rr: Scalar = parameter(2.9e-3, "ohm", "rotor resistance")
    M: Scalar = parameter(2.5e-3, "H", "magnetising inductance")
    Lls: Scalar = parameter(87e-6, "H", "stator leakage inductance")
    Llr: Scalar = parameter(87e-6, "H", "rotor leakage inductance")
    ratio: Scalar = parameter(1 / 3, "", "turns of the stator over those of the rotor")
    J: Scalar = parameter(570, "kg m^2", "inertia on the generator side", assumed=True)
    R: Scalar = parameter(42, "m", "rotor radius")
    kgb: Scalar = parameter(100, "", "gearbox ratio")
    c1: Scalar = parameter(0.73 * 13.2, "", "scale of the Cp curve")
    c2: Scalar = parameter(151 / 13.2, "", "1/y at which Cp is zero")
    c3: Scalar = parameter(18.4, "", "decay of Cp towards low tip-speed ratios")
    c4: Scalar = parameter(0.003, "", "shift of the Cp curve", sign="any")
    rho: Scalar = parameter(1.225, "kg/m^3", "air density", assumed=True)
    Vdc0: Scalar = parameter(1150, "V", "set point of the link")
    C: Scalar = parameter(80e-3, "F", "capacitance of the link")
    ig_max: Scalar = parameter(0.3, "pu", "limit of the grid converter's current", assumed=True)
    lag: Scalar = parameter(1e-3, "s", "time constant of that current", assumed=True)
    kp: Scalar = parameter(16, "A/V", "gain of the link's controller", assumed=True)
    reset: Scalar = parameter(0.03, "s", "integral time of the link's controller", assumed=True)
    Rch: Scalar = parameter(0.8, "ohm", "resistance of the chopper", assumed=True)
    chopper_on: Scalar = parameter(1300, "V", "link voltage that turns it on", assumed=True)
    chopper_off: Scalar = parameter(1250, "V", "link voltage that turns it off", assumed=True)
    Rcb: Scalar = parameter(0.2, "ohm", "resistance of the crowbar, on the rotor's own side")
    crowbar_time: Scalar = parameter(0.1, "s", "least time for which it conducts")
    crowbar_on: Scalar = parameter(2, "pu", "rotor current that fires it", assumed=True)
    crowbar_off: Scalar = parameter(1.5, "pu", "rotor current below which it lets go", assumed=True)
    Rg: Scalar = parameter(0, "ohm", "resistance of the grid", sign="non-negative", assumed=True)
    Lg: Scalar = parameter(0, "H", "inductance of the grid", sign="non-negative", assumed=True)

    @property
    def impedance_base(self) -> Scalar:
        """One per unit, in ohm."""
        return self.Vs / self.In

    def check(self) -> None:
        for low, high in (
            ("Vdc0", "chopper_off"),
            ("chopper_off", "chopper_on"),
            ("crowbar_off", "crowbar_on"),
        ):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"The parameter {low} must be less than {high}.")

    def slip(self, Om: Scalar) -> Scalar:
        return 1 - Om / self.synchronous_speed

    def largest_voltage(self, Vdc: Scalar) -> Scalar:
        """Return the referred rotor voltage that the converter gives in any direction, in V."""
        return self.ratio * Vdc * LINEAR_MODULATION

    def rates(self, x: LinkedState, u: Modulation, d: WindAndGrid) -> LinkedState:
        dOm = (self.wind_torque(x.Om, d.wind) - self.torque(x)) / self.J
        charging = self._Pr(x, u) - self._Pg(x, d) - self._chopper_loss(x)
        most = self.ig_max * self.In
        wanted = jnp.clip(self.kp * (x.Vdc - self.Vdc0) + x.ig_integral, -most, most)
        return LinkedState(
            *self._current_rates(x, u, d),
            dOm,
            Vdc=charging / (self.C * x.Vdc),
            ig=(wanted - x.ig) / self.lag,
            ig_integral=(wanted - x.ig_integral) / self.reset,
            crowbar_hold=-x.crowbar,
        )

    def constrain(self, x: LinkedState, u: Modulation) -> LinkedState:
        current, conducts = magnitude(x.idr, x.iqr) / self.In, x.crowbar > 0.5
        fires = ~conducts & (current > self.crowbar_on)
        stays = conducts & ((x.crowbar_hold > 0) | (current > self.crowbar_off))
        threshold = jnp.where(x.chopper > 0.5, self.chopper_off, self.chopper_on)
        return x._replace(
            chopper=jnp.where(x.Vdc > threshold, 1.0, 0.0),
            crowbar=jnp.where(fires | stays, 1.0, 0.0),
            crowbar_hold=jnp.where(fires, self.crowbar_time, jnp.maximum(x.crowbar_hold, 0.0)),
            firings=x.firings + fires,
        )

    def outputs(self, x: LinkedState, u: Modulation, d: WindAndGrid) -> Signals:
        current, rate = SpaceVector(x.ids, x.iqs), SpaceVector(*self._current_rates(x, u, d)[:2])
        drop = current * SpaceVector(self.Rg, self.ws * self.Lg) + rate * self.Lg
        voltage = d.voltage * self.Vs - drop
        absorbed, Pg = voltage * current.conj * 1.5, self._Pg(x, d)
        exported = current.conj * d.direction * (-1 / self.In)
        return {
            **self.rotor_voltage(x, u)._asdict(),
            "vds": voltage.d,
            "vqs": voltage.q,
            "ir": magnitude(x.idr, x.iqr),
            "ir_pu": magnitude(x.idr, x.iqr) / self.In,
            "i_active": exported.d,
            "i_reactive": exported.q,
            "slip": self.slip(x.Om),
            "Te": self.torque(x),
            "Tt": self.wind_torque(x.Om, d.wind),
            "Ps": -absorbed.d,
            "Qs": absorbed.q,
            "Pr": self._Pr(x, u),
            "Pg": Pg,
            "Pe": Pg - absorbed.d,
        }

    def power(self, x: LinkedState, u: Modulation, d: WindAndGrid) -> Power:
        """The grid's impedance counts as a part of the plant here."""
        stator = -1.5 * self.Vs * (d.voltage * SpaceVector(x.ids, -x.iqs)).d
        crowbar = 1.5 * self._crowbar_resistance(x) * (x.idr**2 + x.iqr**2)
        lost = self._with_grid.copper_loss(x) + crowbar + self._chopper_loss(x)
        return Power(self.captured_power(x.Om, d.wind), stator + self._Pg(x, d), lost)

    def stored_energy(self, x: LinkedState) -> Scalar:
        return self._with_grid.machine_energy(x) + 0.5 * self.C * x.Vdc**2

    def max_step(self) -> float:
        resistance = self.Rs + self.Rr + self.Rg + self.ratio**2 * self.Rcb
        link = math.sqrt(1.5 * self.Vs * self.kp / (self.C * self.Vdc0 * self.lag))
        swing = math.sqrt(self.kT * self.pp * self.psi / (self.J * self.Lsig))
        rates = (
            math.hypot(resistance / self.Lsig, 2 * self.ws),
            self.ratio / math.sqrt(self.Lsig * self.C),
            1 / (self.Rch * self.C),
            *(link, swing, 1 / self.lag, 1 / self.reset),
        )
        return min(250e-6, stable_step(max(rates)))  # the protection acts no later than that

    def rotor_voltage(self, x: LinkedState, u: Modulation) -> RotorVoltage:
        """Return the voltage at the rotor's terminals: the converter's or the crowbar's."""
        current = SpaceVector(x.idr, x.iqr)
        voltage = self._converter_voltage(x, u) - current * self._crowbar_resistance(x)
        return RotorVoltage(voltage.d, voltage.q)

    def trim(self, Om: Scalar, Te: Scalar, Qs: Scalar) -> tuple[LinkedState, Modulation]:
        """Return the electrical steady state with this speed, torque and reactive power."""
        machine = self._with_grid.steady_state(Om, Te, Qs)
        for _ in range(2):  # the grid's inductance absorbs reactive power too
            absorbed = 1.5 * self.ws * self.Lg * (machine.ids**2 + machine.iqs**2)
            machine = self._with_grid.steady_state(Om, Te, Qs + absorbed)
        vdr, vqr = self._with_grid.steady_voltage(machine)
        ig = -(vdr * machine.idr + vqr * machine.iqr) / self.Vs
        link = self.ratio * self.Vdc0
        return LinkedState(*machine, self.Vdc0, ig, ig), Modulation(vdr / link, vqr / link)

    @property
    def _with_grid(self) -> "DFIG2MW":
        """The machine that has the grid's impedance in its stator."""
        return self.replace(Rs=self.Rs + self.Rg, Lls=self.Lls + self.Lg)

    def _current_rates(
        self, x: LinkedState, u: Modulation, d: WindAndGrid
    ) -> tuple[Scalar, Scalar, Scalar, Scalar]:
        change = (d.voltage - QUARTER_TURN) * self.Vs
        return self._with_grid.current_rates(x, self.rotor_voltage(x, u), change)

    def _conducts(self, x: LinkedState) -> Scalar:
        return self.model != NO_CROWBAR and x.crowbar > 0.5

    def _crowbar_resistance(self, x: LinkedState) -> Scalar:
        return jnp.where(self._conducts(x), self.ratio**2 * self.Rcb, 0.0)

    def _converter_voltage(self, x: LinkedState, u: Modulation) -> SpaceVector:
        voltage = SpaceVector(*u) * (self.ratio * x.Vdc)
        return select(self._conducts(x), SpaceVector(), voltage)

    def _Pr(self, x: LinkedState, u: Modulation) -> Scalar:
        voltage = self._converter_voltage(x, u)
        return -1.5 * (voltage.d * x.idr + voltage.q * x.iqr)

    def _Pg(self, x: LinkedState, d: WindAndGrid) -> Scalar:
        return 1.5 * self.Vs * x.ig * (d.voltage * d.direction.conj).d

    def _chopper_loss(self, x: LinkedState) -> Scalar:
        return x.chopper * x.Vdc**2 / self.Rch
