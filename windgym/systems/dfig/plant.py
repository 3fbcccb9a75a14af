"""Doubly fed induction generator with a back-to-back converter (Evangelista, 2012)."""

import math
from typing import Any, NamedTuple

from windgym.core.numerics import magnitude
from windgym.core.tree import Scalar, static
from windgym.physics.doubly_fed import DoublyFedTurbine, MachineState, RotorVoltage
from windgym.physics.parameter import parameter
from windgym.physics.plant import Plant, Power, Signals, WindSpeed, stable_step


class ReducedState(NamedTuple):
    idr: Scalar
    iqr: Scalar
    Om: Scalar


State = ReducedState | MachineState


class DFIG(DoublyFedTurbine, Plant):
    """A 37 kW fixed-pitch turbine in partial load, with a doubly fed induction generator.

    The source is Evangelista (2012), chapters 3 and 7; brackets give its equation numbers. The
    inputs are the rotor voltages. The grid is stiff, with vds = 0 and vqs = Vs, c4 is 0, and a
    friction `Tf` brakes the rotor:

        Tf = cf2 Om^2 + cf1 Om + Ta                                              [7.37]
        J dOm/dt = Tt - Te - Tf                                                  [7.3]
        Pe = Ps + Pr

    The `full` model integrates all four currents, x = [ids, iqs, idr, iqr, Om]. The `reduced`
    model, which the thesis simulates, sets Rs = 0 and holds the stator flux (Wb) at
    fds = Vs/ws, fqs = 0, so that x = [idr, iqr, Om] [7.1, 7.2].

    **Left out:** PWM, the DC link and converter losses, iron losses and saturation, shaft
    flexibility, and pitch. Drifting inductances have no dL/dt terms.
    """

    models = ("full", "reduced")
    Input = RotorVoltage

    model: str = static(default="full")
    Vs: Scalar = parameter(460 * math.sqrt(2 / 3), "V", "peak phase voltage of the grid")
    ws: Scalar = parameter(math.tau * 60, "rad/s", "angular frequency of the grid")
    pp: Scalar = parameter(2, "", "pole pairs")
    Rs: Scalar = parameter(0.082, "ohm", "stator resistance", sign="non-negative")
    Rr: Scalar = parameter(0.228, "ohm", "rotor resistance")
    M: Scalar = parameter(34.7e-3, "H", "magnetising inductance")
    Lls: Scalar = parameter(0.8e-3, "H", "stator leakage inductance")
    Llr: Scalar = parameter(0.8e-3, "H", "rotor leakage inductance")
    J: Scalar = parameter(3.662, "kg m^2", "inertia on the generator side")
    R: Scalar = parameter(7.3, "m", "rotor radius")
    kgb: Scalar = parameter(25, "", "gearbox ratio")
    c1: Scalar = parameter(9.5946, "", "scale of the Cp curve")
    c2: Scalar = parameter(12, "", "tip-speed ratio at which Cp is zero")
    c3: Scalar = parameter(20, "", "decay of Cp towards low tip-speed ratios")
    Pn: Scalar = parameter(37e3, "W", "rated power, which scales the limits")
    rho: Scalar = parameter(1.225, "kg/m^3", "air density", assumed=True)
    cf1: Scalar = parameter(0, "N m s", "viscous friction", sign="non-negative", assumed=True)
    cf2: Scalar = parameter(0, "N m s^2", "quadratic friction", sign="non-negative", assumed=True)
    Ta: Scalar = parameter(0, "N m", "added friction torque", sign="any", assumed=True)

    @property
    def state_type(self) -> Any:
        return MachineState if self.model == "full" else ReducedState

    @property
    def _modelled(self) -> "DFIG":
        """The machine with the stator's resistance that its model has."""
        return self if self.model == "full" else self.replace(Rs=0.0)

    def stator_flux_error(self, x: Any) -> tuple[Scalar, Scalar]:
        return super().stator_flux_error(x) if self.model == "full" else (0.0, 0.0)

    def torque(self, x: Any) -> Scalar:
        return super().torque(x) if self.model == "full" else self.kT * x.iqr

    def rates(self, x: State, u: RotorVoltage, d: WindSpeed) -> State:
        full = self._with_stator(x)
        dOm = (self.wind_torque(x.Om, d.wind) - self.torque(full) - self._Tf(x)) / self.J
        if isinstance(x, MachineState):
            return MachineState(*self.current_rates(x, u), dOm)
        steady = self.steady_voltage(full)
        return ReducedState((u.vdr - steady.vdr) / self.Lsig, (u.vqr - steady.vqr) / self.Lsig, dOm)

    def outputs(self, x: State, u: RotorVoltage, d: WindSpeed) -> Signals:
        full = self._with_stator(x)
        flux_d, flux_q = self.stator_flux_error(full)
        Ps = -1.5 * self.Vs * full.iqs
        Pr = -1.5 * (u.vdr * x.idr + u.vqr * x.iqr)
        return {
            "ids": full.ids,
            "iqs": full.iqs,
            "ir": magnitude(x.idr, x.iqr),
            "flux_d": flux_d,
            "flux_q": flux_q,
            "Vs": self.Vs,
            "Te": self.torque(full),
            "Tt": self.wind_torque(x.Om, d.wind),
            "Qs": 1.5 * self.Vs * full.ids,
            "Ps": Ps,
            "Pr": Pr,
            "Pe": Ps + Pr,
            "Pcu": self._modelled.copper_loss(full),
            "cp_ratio": self.Cp(x.Om, d.wind) / self.Cpmax,
            "available_power": self.Cpmax * self.wind_power(d.wind),
        }

    def power(self, x: State, u: RotorVoltage, d: WindSpeed) -> Power:
        out = self.outputs(x, u, d)
        return Power(self.captured_power(x.Om, d.wind), out["Pe"], out["Pcu"] + self._Tf(x) * x.Om)

    def stored_energy(self, x: State) -> Scalar:
        return self.machine_energy(self._with_stator(x))

    def max_step(self) -> float:
        electrical = math.hypot((self.Rr + self._modelled.Rs) / self.Lsig, self.ws)
        # A light rotor swings against the leakage inductance, and follows its own torque curve.
        swing = math.sqrt(self.kT * self.pp * self.psi / (self.J * self.Lsig))
        friction = self.cf1 + 4 * self.cf2 * self.synchronous_speed
        mechanical = (10 * self.Pn / self.synchronous_speed**2 + friction) / self.J
        return min(1e-3, stable_step(max(electrical, swing, mechanical)))

    def trim(self, Om: Scalar, Te: Scalar, Qs: Scalar) -> tuple[State, RotorVoltage]:
        """Return the electrical steady state with this speed, torque and reactive power."""
        full = self._modelled.steady_state(Om, Te, Qs)
        x = full if self.model == "full" else ReducedState(full.idr, full.iqr, Om)
        return x, self.steady_voltage(full)

    def _with_stator(self, x: State) -> MachineState:
        if isinstance(x, MachineState):
            return x
        ids = (self.Vs / self.ws - self.M * x.idr) / self.Ls
        return MachineState(ids, -self.M / self.Ls * x.iqr, *x)

    def _Tf(self, x: State) -> Scalar:
        return (self.cf2 * x.Om + self.cf1) * x.Om + self.Ta
