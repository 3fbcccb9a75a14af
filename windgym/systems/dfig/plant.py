"""Doubly fed induction generator with a back-to-back converter (Evangelista, 2012)."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp

from windgym.core.numerics import magnitude, safe_sqrt
from windgym.core.tree import Scalar, static
from windgym.physics.parameter import parameter
from windgym.physics.plant import Plant, Power, Signals, WindSpeed, stable_step


class ReducedState(NamedTuple):
    idr: Scalar
    iqr: Scalar
    Om: Scalar


class FullState(NamedTuple):
    ids: Scalar
    iqs: Scalar
    idr: Scalar
    iqr: Scalar
    Om: Scalar


class RotorVoltage(NamedTuple):
    vdr: Scalar
    vqr: Scalar


State = ReducedState | FullState


class DFIG(Plant):
    """A 37 kW fixed-pitch turbine in partial load, with a doubly fed induction generator.

    The source is Evangelista (2012), chapters 3 and 7; brackets give its equation numbers.

    **Symbols and signs.** The frame is the synchronous dq frame with peak scaling and the grid
    voltage on q. Stator currents `ids`, `iqs` and rotor currents `idr`, `iqr` (A) are positive
    into the machine. The inputs are the rotor voltages `vdr`, `vqr` (V). The speed `Om` (rad/s)
    and the torques (N m) are on the generator side: the wind's `Tt` drives, while the electrical
    `Te` and the friction `Tf` brake. `Pe` (W) is exported and `Qs` (var) is absorbed by the stator.

    **Equations.**

        Ls = M + Lls    Lr = M + Llr    Lsig = Lr - M^2/Ls    wsl = ws - pp Om
        lam = Om R/(kgb wind)           Cp = c1 (c2/lam - 1) exp(-c3/lam)        [7.8]
        Tt = 0.5 rho pi R^2 Cp wind^3/Om                                         [7.7]
        Tf = cf2 Om^2 + cf1 Om + Ta                                              [7.37]
        J dOm/dt = Tt - Te - Tf                                                  [7.3]

        fds = Ls ids + M idr    dfds/dt =     - Rs ids + ws fqs                  [3.67, 3.68]
        fqs = Ls iqs + M iqr    dfqs/dt = Vs  - Rs iqs - ws fds
        fdr = Lr idr + M ids    dfdr/dt = vdr - Rr idr + wsl fqr
        fqr = Lr iqr + M iqs    dfqr/dt = vqr - Rr iqr - wsl fdr

        Te = 1.5 pp M (ids iqr - iqs idr)    Qs = 1.5 Vs ids
        Ps = -1.5 Vs iqs    Pr = -1.5 (vdr idr + vqr iqr)    Pe = Ps + Pr

    The `full` model integrates all four currents, x = [ids, iqs, idr, iqr, Om]. The `reduced`
    model, which the thesis simulates, sets Rs = 0 and holds the stator flux (Wb) at
    fds = Vs/ws, fqs = 0, so that x = [idr, iqr, Om] [7.1, 7.2].

    **Left out:** PWM, the DC link and converter losses, iron losses and saturation, shaft
    flexibility, and pitch. The grid is stiff. Drifting inductances have no dL/dt terms.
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
        return FullState if self.model == "full" else ReducedState

    @property
    def Ls(self) -> Scalar:
        return self.M + self.Lls

    @property
    def Lsig(self) -> Scalar:
        """The rotor's transient inductance, in H, in a form free of cancellation."""
        return self.Llr + self.M * self.Lls / self.Ls

    @property
    def synchronous_speed(self) -> Scalar:
        return self.ws / self.pp

    @property
    def lam_opt(self) -> Scalar:
        return self.c2 * self.c3 / (self.c2 + self.c3)

    @property
    def Cpmax(self) -> Scalar:
        return self.power_coefficient(1 / self.lam_opt)

    @property
    def k_opt(self) -> Scalar:
        """Tt/Om^2 at the best tip-speed ratio, in N m s^2 [7.9]."""
        return self.Cpmax * self.wind_power(1.0) / self.best_speed(1.0) ** 3

    @property
    def psi(self) -> Scalar:
        """The stator flux as the rotor links it, in Wb."""
        return self.M * self.Vs / (self.ws * self.Ls)

    @property
    def kT(self) -> Scalar:
        """Te/iqr of the reduced model, in N m/A."""
        return 1.5 * self.pp * self.psi

    @property
    def kQ(self) -> Scalar:
        """-dQs/didr of the reduced model, in var/A."""
        return 1.5 * self.ws * self.psi

    @property
    def _modelled_Rs(self) -> Scalar:
        return self.Rs if self.model == "full" else 0.0

    def best_speed(self, wind: Scalar) -> Scalar:
        """Return the speed of the best tip-speed ratio, in rad/s."""
        return self.lam_opt * self.kgb / self.R * wind

    def wind_power(self, wind: Scalar) -> Scalar:
        """Return the power that flows through the rotor's disc, in W."""
        return 0.5 * math.pi * self.rho * self.R**2 * wind**3

    def power_coefficient(self, inverse_lam: Scalar) -> Scalar:
        """Return Cp. It takes 1/lam, which stays finite in a calm."""
        return self.c1 * (self.c2 * inverse_lam - 1) * jnp.exp(-self.c3 * inverse_lam)

    def wind_torque(self, Om: Scalar, wind: Scalar) -> Scalar:
        """Return Tt, in N m."""
        return self._Pt(ReducedState(0.0, 0.0, Om), WindSpeed(wind)) / Om

    def back_emf(self, idr: Scalar, iqr: Scalar, Om: Scalar) -> RotorVoltage:
        """Return the rotor voltage that the slip induces at the steady stator flux."""
        return self._slip_voltage(self.Lsig * idr + self.psi, self.Lsig * iqr, Om)

    def stator_flux_error(self, x: State) -> tuple[Scalar, Scalar]:
        """Return (fds - Vs/ws, fqs), in Wb: zero in the reduced model."""
        if isinstance(x, ReducedState):
            return 0.0, 0.0
        return (
            self.Ls * x.ids + self.M * x.idr - self.Vs / self.ws,
            self.Ls * x.iqs + self.M * x.iqr,
        )

    def rates(self, x: State, u: RotorVoltage, d: WindSpeed) -> State:
        full = self._with_stator(x)
        dOm = (self._Pt(x, d) / x.Om - self._Te(full) - self._Tf(x)) / self.J
        steady = self._steady_voltage(x)
        if isinstance(x, ReducedState):
            return ReducedState(
                (u.vdr - steady.vdr) / self.Lsig, (u.vqr - steady.vqr) / self.Lsig, dOm
            )
        flux_d, flux_q = self.stator_flux_error(x)
        dfds = self.ws * flux_q - self.Rs * x.ids
        dfqs = -self.ws * flux_d - self.Rs * x.iqs
        didr = (u.vdr - steady.vdr - self.M / self.Ls * dfds) / self.Lsig
        diqr = (u.vqr - steady.vqr - self.M / self.Ls * dfqs) / self.Lsig
        return FullState(
            (dfds - self.M * didr) / self.Ls, (dfqs - self.M * diqr) / self.Ls, didr, diqr, dOm
        )

    def outputs(self, x: State, u: RotorVoltage, d: WindSpeed) -> Signals:
        full = self._with_stator(x)
        flux_d, flux_q = self.stator_flux_error(x)
        Ps = -1.5 * self.Vs * full.iqs
        Pr = -1.5 * (u.vdr * x.idr + u.vqr * x.iqr)
        stator_loss = self._modelled_Rs * (full.ids**2 + full.iqs**2)
        return {
            "ids": full.ids,
            "iqs": full.iqs,
            "ir": magnitude(x.idr, x.iqr),
            "flux_d": flux_d,
            "flux_q": flux_q,
            "Vs": self.Vs,
            "Te": self._Te(full),
            "Tt": self._Pt(x, d) / x.Om,
            "Qs": 1.5 * self.Vs * full.ids,
            "Ps": Ps,
            "Pr": Pr,
            "Pe": Ps + Pr,
            "Pcu": 1.5 * (stator_loss + self.Rr * (x.idr**2 + x.iqr**2)),
            "cp_ratio": self._Cp(x, d) / self.Cpmax,
            "available_power": self.Cpmax * self.wind_power(d.wind),
        }

    def power(self, x: State, u: RotorVoltage, d: WindSpeed) -> Power:
        out = self.outputs(x, u, d)
        return Power(self._Pt(x, d), out["Pe"], out["Pcu"] + self._Tf(x) * x.Om)

    def stored_energy(self, x: State) -> Scalar:
        ids, iqs, idr, iqr, Om = self._with_stator(x)
        leakage = self.Lls * (ids**2 + iqs**2) + self.Llr * (idr**2 + iqr**2)
        magnetising = self.M * ((ids + idr) ** 2 + (iqs + iqr) ** 2)
        return 0.5 * self.J * Om**2 + 0.75 * (leakage + magnetising)

    def max_step(self) -> float:
        electrical = math.hypot((self.Rr + self._modelled_Rs) / self.Lsig, self.ws)
        # A light rotor swings against the leakage inductance, and follows its own torque curve.
        swing = math.sqrt(self.kT * self.pp * self.psi / (self.J * self.Lsig))
        friction = self.cf1 + 4 * self.cf2 * self.synchronous_speed
        mechanical = (10 * self.Pn / self.synchronous_speed**2 + friction) / self.J
        return min(1e-3, stable_step(max(electrical, swing, mechanical)))

    def trim(self, Om: Scalar, Te: Scalar, Qs: Scalar) -> tuple[State, RotorVoltage]:
        """Return the electrical steady state with this speed, torque and reactive power."""
        Rs = self._modelled_Rs
        ids = Qs / (1.5 * self.Vs)
        c = Rs * ids**2 - Te * self.ws / (1.5 * self.pp)
        iqs = 2 * c / (self.Vs + safe_sqrt(self.Vs**2 - 4 * Rs * c))
        idr = ((self.Vs - Rs * iqs) / self.ws - self.Ls * ids) / self.M
        iqr = (Rs * ids / self.ws - self.Ls * iqs) / self.M
        x = (
            FullState(ids, iqs, idr, iqr, Om)
            if self.model == "full"
            else ReducedState(idr, iqr, Om)
        )
        return x, self._steady_voltage(x)

    def _slip_voltage(self, fdr: Scalar, fqr: Scalar, Om: Scalar) -> RotorVoltage:
        wsl = self.ws - self.pp * Om
        return RotorVoltage(-wsl * fqr, wsl * fdr)

    def _steady_voltage(self, x: State) -> RotorVoltage:
        """Return the rotor voltage that holds the rotor flux still."""
        flux_d, flux_q = self.stator_flux_error(x)
        emf = self._slip_voltage(
            self.Lsig * x.idr + self.psi + self.M / self.Ls * flux_d,
            self.Lsig * x.iqr + self.M / self.Ls * flux_q,
            x.Om,
        )
        return RotorVoltage(self.Rr * x.idr + emf.vdr, self.Rr * x.iqr + emf.vqr)

    def _with_stator(self, x: State) -> FullState:
        if isinstance(x, FullState):
            return x
        ids = (self.Vs / self.ws - self.M * x.idr) / self.Ls
        return FullState(ids, -self.M / self.Ls * x.iqr, *x)

    def _Te(self, x: FullState) -> Scalar:
        if self.model == "reduced":
            return self.kT * x.iqr
        return 1.5 * self.pp * self.M * (x.ids * x.iqr - x.iqs * x.idr)

    def _Tf(self, x: State) -> Scalar:
        return (self.cf2 * x.Om + self.cf1) * x.Om + self.Ta

    def _Cp(self, x: State, d: WindSpeed) -> Scalar:
        return self.power_coefficient(self.kgb / self.R * d.wind / x.Om)

    def _Pt(self, x: State, d: WindSpeed) -> Scalar:
        return self._Cp(x, d) * self.wind_power(d.wind)
