"""Stand-alone turbine with a diode bridge, a boost converter and a battery (Martínez, 2018)."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar, is_traced, static
from windgym.physics.bridge import BridgeGenerator, blocked, forward
from windgym.physics.generic_rotor import BEST_LAM, generic_cp
from windgym.physics.parameter import parameter
from windgym.physics.plant import Plant, Power, Signals, WindSpeed, stable_step

LIGHT = {"J": 0.003945, "P_rated": 4000.0}
"""`params` for a bare generator's inertia and a weaker rotor: nearer to the published powers."""
EMPTY = 0.02
"""The state of charge below which the battery's model fails."""
SWITCHING_STEP = 25e-6
"""The longest step, in s, that resolves a current which falls to zero between two closings."""

_COARSE_BUS = 0.6e-3  # s: the shortest time constant of the bus that a step of 1 ms can follow
_BETZ_LIMIT = 16 / 27
_GENERIC_CPMAX = 0.48
_HOUR = 3600.0


class FullState(NamedTuple):
    i: Scalar
    vo: Scalar
    Om: Scalar
    q: Scalar
    ibf: Scalar
    ig: Scalar
    vd: Scalar


class ReducedState(NamedTuple):
    Om: Scalar
    q: Scalar
    ibf: Scalar


class Duty(NamedTuple):
    U: Scalar


class CurrentRequest(NamedTuple):
    iref: Scalar


class CurrentSlope(NamedTuple):
    """The rate of `i`, in A/s, that a loop too fast for the model's step sets the duty for."""

    slope: Scalar


State = FullState | ReducedState
Drive = Duty | CurrentRequest | CurrentSlope


class Boost(Plant):
    """A 5 kW off-grid turbine: PMSG, diode bridge, boost converter, battery and resistive load.

    The source is Martínez Guerrero (2018), chapters 2 and 3; brackets give its equation numbers.

    **Symbols and signs.** The bridge delivers `ig` (A) to a capacitor at `vd` (V), from which the
    inductor draws `i` (A). The battery holds the bus at `vo` (V). Its current `ib` (A) is positive
    in discharge, `ibf` is that current filtered, and `q` (Ah) is the charge drawn. The input `U`
    is the share of the time for which the switch is closed; the thesis's u is 1 - U [2-12]. The
    speed `Om` (rad/s) and the torques (N m) are on the generator side: `Tt` drives, `Te` brakes.

    **Equations.** `c` is the textbook Cp curve, stretched to peak at `lam_opt` and to give
    `P_rated` at `v_rated`. The blades pitch by `beta` at once when the wind exceeds `v_pitch`.

        lam = Om R/(kgb wind)        Cp = (Cpmax/0.48) c(8.1 lam/lam_opt, pitch)      [2-3]
        Tt = 0.5 rho pi R^3 wind^2 (Cp/lam)/kgb        Te = (ke - kx ig) ig           [2-4]
        ke = (3 sqrt(3)/pi) pp psi                     kx = (3/pi) pp Ls

        J    dOm/dt = Tt - Te - F Om                                                  [2-5]
        2 Ls dig/dt = (ke - kx ig) Om - 2 Rs ig - 2 Vf - vd                           [2-7, 2-8]
        Cin  dvd/dt = ig - i
        L    di/dt  = vd - Vf - (1 - U) vo                                            [2-11]
        C    dvo/dt = (1 - U) i + ib - vo/RL                                          [2-11]

        Eb = E0 - Kb Q (ibf/den + q/(Q - q)) + Ab exp(-Bb q)      ib = (Eb - vo)/Rb
        den = Q - q in discharge, else q + 0.1 Q      dq/dt = ib/3600      Tb dibf/dt = ib - ibf

        Pt = Tt Om        Pin = vd i        Pout = (vd - Vf) i        soc = 1 - q/Q

    Diodes keep `i`, `ig` and `vd` from going negative. The torque peaks only 9 % above that of
    the best tip-speed ratio, so a constant current that is slightly too high stalls the rotor.

    The `averaged` and `switched` models share x = [i, vo, Om, q, ibf, ig, vd]. The first takes
    `U` as it is, which hides the ripple and is wrong below about 1.9 A, where conduction is
    discontinuous. The second modulates it, centre-aligned, so that a sample of `i` is its mean.
    The `coarse` model is the averaged one for steps of 1 ms: it slows the bus, which moves by only
    a few volts, from a time constant of 0.12 ms to one of 0.6 ms.
    The `reduced` model has an ideal current loop and a static bus: x = [Om, q, ibf], and the
    input is the current `iref`, limited to what an open and a closed switch would give.

    **Left out:** the bridge's six-pulse torque ripple, switching and iron losses, shaft
    flexibility, pitch dynamics and a charge controller.
    """

    models = ("averaged", "switched", "coarse", "reduced")

    model: str = static(default="averaged")
    rho: Scalar = parameter(1.21, "kg/m^3", "air density")
    R: Scalar = parameter(2.5, "m", "rotor radius")
    kgb: Scalar = parameter(8.7, "", "gearbox ratio")
    lam_opt: Scalar = parameter(6.6, "", "best tip-speed ratio")
    P_rated: Scalar = parameter(5000, "W", "the rotor's best power at v_rated, which sets Cpmax")
    v_rated: Scalar = parameter(10.5, "m/s", "rated wind speed")
    v_pitch: Scalar = parameter(12, "m/s", "wind speed above which the blades pitch")
    beta: Scalar = parameter(5, "deg", "pitch angle above v_pitch", sign="non-negative")
    J: Scalar = parameter(0.15, "kg m^2", "inertia on the generator side", assumed=True)
    F: Scalar = parameter(4.924e-4, "N m s", "viscous friction", sign="non-negative", assumed=True)
    pp: Scalar = parameter(4, "", "pole pairs")
    Rs: Scalar = parameter(0.0918, "ohm", "stator resistance")
    Ls: Scalar = parameter(0.975e-3, "H", "stator inductance")
    psi: Scalar = parameter(0.1688, "Wb", "flux of the magnets")
    Vf: Scalar = parameter(0.8, "V", "drop of a diode or switch", sign="non-negative", assumed=True)
    Cin: Scalar = parameter(470e-6, "F", "input capacitance", assumed=True)
    L: Scalar = parameter(1.5e-3, "H", "boost inductance")
    C: Scalar = parameter(200e-6, "F", "bus capacitance")
    RL: Scalar = parameter(90, "ohm", "load resistance")
    Q: Scalar = parameter(7, "Ah", "battery capacity")
    soc0: Scalar = parameter(0.3, "", "state of charge at the start")
    E0: Scalar = parameter(468.41, "V", "constant voltage of the battery", assumed=True)
    Kb: Scalar = parameter(0.46236, "V/Ah", "polarisation", sign="non-negative", assumed=True)
    Ab: Scalar = parameter(36.278, "V", "rise at full charge", sign="non-negative", assumed=True)
    Bb: Scalar = parameter(8.7232, "1/Ah", "decay of that rise", assumed=True)
    Rb: Scalar = parameter(0.61714, "ohm", "battery resistance", assumed=True)
    Tb: Scalar = parameter(10, "s", "time constant of the polarisation", assumed=True)

    @property
    def state_type(self) -> Any:
        return ReducedState if self.model == "reduced" else FullState

    @property
    def Input(self) -> Any:
        return CurrentRequest if self.model == "reduced" else Duty

    @property
    def generator(self) -> BridgeGenerator:
        pulses = 3 / math.pi * self.pp
        return BridgeGenerator(ke=math.sqrt(3) * pulses * self.psi, kx=pulses * self.Ls)

    @property
    def Cpmax(self) -> Scalar:
        return self.P_rated / (0.5 * math.pi * self.rho * self.R**2 * self.v_rated**3)

    @property
    def rated_speed(self) -> Scalar:
        return self.best_speed(self.v_rated)

    @property
    def k_opt(self) -> Scalar:
        """Tt/Om^2 at the best tip-speed ratio, in N m s^2."""
        return self.P_rated / self.rated_speed**3

    @property
    def _bus_capacitance(self) -> Scalar:
        if self.model != "coarse":
            return self.C
        larger = jnp.maximum if is_traced(self) else max
        return larger(self.C, _COARSE_BUS / self.Rb)

    def best_speed(self, wind: Scalar) -> Scalar:
        """Return the speed of the best tip-speed ratio, in rad/s."""
        return self.lam_opt * self.kgb / self.R * wind

    def equivalent_duty(self, vd: Scalar, vo: Scalar) -> Scalar:
        """Return the duty that holds the inductor's current still [2-16]."""
        return 1 - (vd - self.Vf) / jnp.maximum(vo, 1.0)

    def speed_behind(self, vd: Scalar, ig: Scalar) -> Scalar:
        """Return the speed, in rad/s, at which the bridge steadily gives `vd` and `ig`."""
        return (vd + 2 * (self.Vf + self.Rs * ig)) / self.generator.emf(1.0, ig)

    def battery_emf(self, q: Scalar, ibf: Scalar) -> Scalar:
        """Return Eb, in V."""
        left = self.Q - q
        polarisation = ibf / jnp.where(ibf >= 0, left, q + 0.1 * self.Q) + q / left
        return self.E0 - self.Kb * self.Q * polarisation + self.Ab * jnp.exp(-self.Bb * q)

    def rotor_torque(self, Om: Scalar, wind: Scalar) -> Scalar:
        """Return Tt, in N m. It is finite at standstill and in a calm."""
        best = self.k_opt * self.best_speed(wind) ** 2
        return best * self._torque_ratio(self._speed_ratio(Om, wind), wind)

    def rates(self, x: State, u: Drive, d: WindSpeed) -> State:
        i, vo, Om, _, ibf, ig, vd = circuit = self._circuit(x, u)
        ib, generator = self._ib(circuit), self.generator
        dOm = (self.rotor_torque(Om, d.wind) - generator.torque(ig) - self.F * Om) / self.J
        slow = ReducedState(dOm, ib / _HOUR, (ib - ibf) / self.Tb)
        if isinstance(u, CurrentRequest):
            return slow
        bridge_voltage = generator.emf(Om, ig) - 2 * (self.Rs * ig + self.Vf)
        if isinstance(u, CurrentSlope):
            u = Duty(jnp.clip(self.equivalent_duty(vd - self.L * u.slope, vo), 0.0, 1.0))
        return FullState(
            blocked(i, (vd - self.Vf - (1 - u.U) * vo) / self.L),
            ((1 - u.U) * i + ib - vo / self.RL) / self._bus_capacitance,
            *slow,
            blocked(ig, (bridge_voltage - vd) / (2 * self.Ls)),
            blocked(vd, (ig - i) / self.Cin),
        )

    def constrain(self, x: State, u: Drive) -> State:
        return x if isinstance(x, ReducedState) else _conducting(x)

    def outputs(self, x: State, u: Drive, d: WindSpeed) -> Signals:
        circuit, ratio = self._circuit(x, u), self._speed_ratio(x.Om, d.wind)
        Tt = self.rotor_torque(x.Om, d.wind)
        return circuit._asdict() | {
            "ib": self._ib(circuit),
            "soc": 1 - x.q / self.Q,
            "Te": self.generator.torque(circuit.ig),
            "Tt": Tt,
            "Pt": Tt * x.Om,
            "Pin": circuit.vd * circuit.i,
            "Pout": self.power(x, u, d).delivered,
            "cp_ratio": ratio * self._torque_ratio(ratio, d.wind),
            "available_power": self.P_rated * (d.wind / self.v_rated) ** 3,
        }

    def power(self, x: State, u: Drive, d: WindSpeed) -> Power:
        """Power counts as delivered where it enters the inductor: nothing is lost from there on.

        On the bus side, steps that straddle the end of conduction would make up energy.
        """
        i, _, Om, _, _, ig, vd = self._circuit(x, u)
        return Power(
            supplied=self.rotor_torque(Om, d.wind) * Om,
            delivered=(vd - self.Vf) * i,
            lost=self.F * Om**2 + 2 * (self.Rs * ig + self.Vf) * ig + self.Vf * i,
        )

    def stored_energy(self, x: State) -> Scalar:
        kinetic = 0.5 * self.J * x.Om**2
        if isinstance(x, ReducedState):
            return kinetic
        return kinetic + self.Ls * forward(x.ig) ** 2 + 0.5 * self.Cin * forward(x.vd) ** 2

    def max_step(self) -> float:
        ke, kx = self.generator
        rotor = (10 * self.k_opt * self.rated_speed + self.F) / self.J
        polarisation = (1 + self.Kb / (EMPTY * self.Rb)) / self.Tb
        charge = (self.Ab * self.Bb + self.Kb / EMPTY**2) / (self.Rb * _HOUR)
        slow = max(rotor, polarisation, charge)
        if self.model == "reduced":
            short_circuit = ke**2 / (2 * self.Rs * self.J)
            return stable_step(max(slow, short_circuit))
        C = self._bus_capacitance
        bus = (1 / self.Rb + 1 / self.RL) / C
        stator = (kx * self.rated_speed + self.Rs) / self.Ls
        ringing = math.sqrt(
            (1 / self.Cin + 1 / C) / self.L + (1 / self.Cin + ke**2 / self.J) / (2 * self.Ls)
        )
        # A step that is merely stable damps the fastest ringing, which only an open loop leaves.
        step = stable_step(max(slow, bus, stator, (1 if self.model == "coarse" else 4) * ringing))
        return min(step, SWITCHING_STEP) if self.model == "switched" else step

    def check(self) -> None:
        if self.Cpmax > _BETZ_LIMIT:
            raise ValueError(
                f"P_rated at v_rated needs a power coefficient of {self.Cpmax:.3g}, above Betz's "
                "limit of 0.593. Lower P_rated, or raise R or v_rated."
            )
        if not EMPTY < self.soc0 < 1:
            raise ValueError(f"soc0 must lie between {EMPTY:g} and 1, not {self.soc0:g}.")

    def trim(self, Om: Scalar, current: Scalar) -> tuple[State, Drive]:
        """Return the electrical steady state with this speed and current, the battery at rest."""
        slow = ReducedState(Om, (1 - self.soc0) * self.Q, 0.0)
        x = self._circuit(slow, CurrentRequest(current))
        if self.model == "reduced":
            return slow, CurrentRequest(current)
        return x, Duty(jnp.clip(self.equivalent_duty(x.vd, x.vo), 0.0, 1.0))

    def running_speed(self, current: Scalar, wind: Scalar) -> Scalar:
        """Return the stable speed under a constant current: the one beyond the torque's peak."""
        Te = self.generator.torque(current)

        def halve(_: Any, bounds: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
            middle = (bounds[0] + bounds[1]) / 2
            rising = self.rotor_torque(middle, wind) - self.F * middle > Te
            return jnp.where(rising, middle, bounds[0]), jnp.where(rising, bounds[1], middle)

        best = jnp.asarray(self.best_speed(wind))
        return jax.lax.fori_loop(0, 30, halve, (5 / 6 * best, 2.5 * best))[0]

    def _speed_ratio(self, Om: Scalar, wind: Scalar) -> Scalar:
        """Return lam/lam_opt."""
        return Om / self.best_speed(jnp.maximum(wind, 0.1))

    def _torque_ratio(self, speed_ratio: Scalar, wind: Scalar) -> Scalar:
        """Return Tt over its value at the best tip-speed ratio."""
        lam = jnp.clip(BEST_LAM * speed_ratio, 0.1, 20.0)
        pitch = jnp.where(wind > self.v_pitch, self.beta, 0.0)
        return BEST_LAM / _GENERIC_CPMAX * generic_cp(lam, pitch) / lam

    def _ib(self, x: FullState) -> Scalar:
        return (self.battery_emf(x.q, x.ibf) - x.vo) / self.Rb

    def _circuit(self, x: State, u: Drive) -> FullState:
        """Return every current and voltage; the reduced model's follow from its input."""
        if isinstance(x, FullState):
            return _conducting(x)
        (ke, kx), Eb = self.generator, self.battery_emf(x.q, x.ibf)
        emf, resistance = ke * x.Om - 3 * self.Vf, kx * forward(x.Om) + 2 * self.Rs
        divider = 1 + self.Rb / self.RL
        when_open = (emf - Eb / divider) / (resistance + self.Rb / divider)
        i = forward(jnp.clip(u[0], when_open, emf / resistance))
        output = emf - resistance * i
        vo = (Eb + safe_sqrt(Eb**2 + 4 * divider * self.Rb * output * i)) / (2 * divider)
        return FullState(i, vo, *x, i, forward(output + self.Vf))


def _conducting(x: FullState) -> FullState:
    return x._replace(i=forward(x.i), ig=forward(x.ig), vd=forward(x.vd))
