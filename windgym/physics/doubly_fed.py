"""The equations of a turbine with a doubly fed induction generator, for plants of any size."""

import math
from typing import NamedTuple, Protocol

import jax.numpy as jnp

from windgym.core.numerics import safe_sqrt
from windgym.core.tree import Scalar
from windgym.physics.space_vector import SpaceVector

_NO_CHANGE = SpaceVector()


class MachineState(NamedTuple):
    ids: Scalar
    iqs: Scalar
    idr: Scalar
    iqr: Scalar
    Om: Scalar


class HasMachineState(Protocol):
    """Any state with these fields, whatever others it has."""

    @property
    def ids(self) -> Scalar: ...
    @property
    def iqs(self) -> Scalar: ...
    @property
    def idr(self) -> Scalar: ...
    @property
    def iqr(self) -> Scalar: ...
    @property
    def Om(self) -> Scalar: ...


class RotorVoltage(NamedTuple):
    vdr: Scalar
    vqr: Scalar


class DoublyFedTurbine:
    """**Symbols and signs.** The dq frame turns evenly at the grid's frequency `ws`, with peak
    scaling and the healthy grid's voltage `Vs` on q. Stator currents `ids`, `iqs` and rotor
    currents `idr`, `iqr` (A) are positive into the machine. Those of the rotor, and its voltages
    `vdr`, `vqr` (V), are referred to the stator. The speed `Om` (rad/s) and the torques (N m) are
    on the generator side: the wind's `Tt` drives and the electrical `Te` brakes. `Pe` (W) is
    exported and `Qs` (var) is absorbed by the stator.

    **The rotor and the machine.** Brackets give the equation numbers of Evangelista (2012).

        Ls = M + Lls    Lr = M + Llr    Lsig = Lr - M^2/Ls    wsl = ws - pp Om
        lam = Om R/(kgb wind)    y = 1/lam + c4    Cp = c1 (c2 y - 1) exp(-c3 y)    [7.8]
        Tt = 0.5 rho pi R^2 Cp wind^3/Om                                            [7.7]

        fds = Ls ids + M idr    dfds/dt = vds - Rs ids + ws fqs                     [3.67, 3.68]
        fqs = Ls iqs + M iqr    dfqs/dt = vqs - Rs iqs - ws fds
        fdr = Lr idr + M ids    dfdr/dt = vdr - Rr idr + wsl fqr
        fqr = Lr iqr + M iqs    dfqr/dt = vqr - Rr iqr - wsl fdr

        Te = 1.5 pp M (ids iqr - iqs idr)    Qs = 1.5 (vqs ids - vds iqs)
        Ps = -1.5 (vds ids + vqs iqs)    Pr = -1.5 (vdr idr + vqr iqr)
    """

    # Each plant declares these as its parameters.
    Vs: Scalar
    ws: Scalar
    pp: Scalar
    Rs: Scalar
    Rr: Scalar
    M: Scalar
    Lls: Scalar
    Llr: Scalar
    J: Scalar
    R: Scalar
    kgb: Scalar
    c1: Scalar
    c2: Scalar
    c3: Scalar
    c4: Scalar = 0.0
    rho: Scalar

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
        return self.c2 * self.c3 / (self.c2 + self.c3 - self.c2 * self.c3 * self.c4)

    @property
    def Cpmax(self) -> Scalar:
        return self.power_coefficient(1 / self.lam_opt)

    @property
    def k_opt(self) -> Scalar:
        """Tt/Om^2 at the best tip-speed ratio, in N m s^2 [7.9]."""
        return self.Cpmax * self.wind_power(1.0) / self.best_speed(1.0) ** 3

    @property
    def psi(self) -> Scalar:
        """The healthy grid's stator flux as the rotor links it, in Wb."""
        return self.M * self.Vs / (self.ws * self.Ls)

    @property
    def kT(self) -> Scalar:
        """Te/iqr at that flux, in N m/A."""
        return 1.5 * self.pp * self.psi

    @property
    def kQ(self) -> Scalar:
        """-dQs/didr at that flux, in var/A."""
        return 1.5 * self.ws * self.psi

    def best_speed(self, wind: Scalar) -> Scalar:
        """Return the speed of the best tip-speed ratio, in rad/s."""
        return self.lam_opt * self.kgb / self.R * wind

    def wind_power(self, wind: Scalar) -> Scalar:
        """Return the power that flows through the rotor's disc, in W."""
        return 0.5 * math.pi * self.rho * self.R**2 * wind**3

    def power_coefficient(self, inverse_lam: Scalar) -> Scalar:
        """Return Cp. It takes 1/lam, which stays finite in a calm."""
        y = inverse_lam + self.c4
        return self.c1 * (self.c2 * y - 1) * jnp.exp(-self.c3 * y)

    def Cp(self, Om: Scalar, wind: Scalar) -> Scalar:
        return self.power_coefficient(self.kgb / self.R * wind / Om)

    def captured_power(self, Om: Scalar, wind: Scalar) -> Scalar:
        """Return Tt Om, in W."""
        return self.Cp(Om, wind) * self.wind_power(wind)

    def wind_torque(self, Om: Scalar, wind: Scalar) -> Scalar:
        """Return Tt, in N m."""
        return self.captured_power(Om, wind) / Om

    def torque(self, x: HasMachineState) -> Scalar:
        """Return Te, in N m."""
        return 1.5 * self.pp * self.M * (x.ids * x.iqr - x.iqs * x.idr)

    def stator_flux_error(self, x: HasMachineState) -> tuple[Scalar, Scalar]:
        """Return (fds - Vs/ws, fqs), in Wb."""
        return (
            self.Ls * x.ids + self.M * x.idr - self.Vs / self.ws,
            self.Ls * x.iqs + self.M * x.iqr,
        )

    def back_emf(self, idr: Scalar, iqr: Scalar, Om: Scalar) -> RotorVoltage:
        """Return the rotor voltage that the slip induces at the healthy grid's stator flux."""
        return self._slip_voltage(self.Lsig * idr + self.psi, self.Lsig * iqr, Om)

    def steady_voltage(self, x: HasMachineState) -> RotorVoltage:
        """Return the rotor voltage that holds the rotor flux still."""
        flux_d, flux_q = self.stator_flux_error(x)
        emf = self._slip_voltage(
            self.Lsig * x.idr + self.psi + self.M / self.Ls * flux_d,
            self.Lsig * x.iqr + self.M / self.Ls * flux_q,
            x.Om,
        )
        return RotorVoltage(self.Rr * x.idr + emf.vdr, self.Rr * x.iqr + emf.vqr)

    def current_rates(
        self, x: HasMachineState, u: RotorVoltage, change: SpaceVector = _NO_CHANGE
    ) -> tuple[Scalar, Scalar, Scalar, Scalar]:
        """Return d/dt of ids, iqs, idr and iqr. `change` is the stator's voltage less j Vs."""
        (flux_d, flux_q), steady = self.stator_flux_error(x), self.steady_voltage(x)
        dfds = change.d + self.ws * flux_q - self.Rs * x.ids
        dfqs = change.q - self.ws * flux_d - self.Rs * x.iqs
        didr = (u.vdr - steady.vdr - self.M / self.Ls * dfds) / self.Lsig
        diqr = (u.vqr - steady.vqr - self.M / self.Ls * dfqs) / self.Lsig
        return (dfds - self.M * didr) / self.Ls, (dfqs - self.M * diqr) / self.Ls, didr, diqr

    def copper_loss(self, x: HasMachineState) -> Scalar:
        """In W."""
        return 1.5 * (self.Rs * (x.ids**2 + x.iqs**2) + self.Rr * (x.idr**2 + x.iqr**2))

    def machine_energy(self, x: HasMachineState) -> Scalar:
        """Return the kinetic and the magnetic energy, in J."""
        leakage = self.Lls * (x.ids**2 + x.iqs**2) + self.Llr * (x.idr**2 + x.iqr**2)
        magnetising = self.M * ((x.ids + x.idr) ** 2 + (x.iqs + x.iqr) ** 2)
        return 0.5 * self.J * x.Om**2 + 0.75 * (leakage + magnetising)

    def torque_current(self, Te: Scalar, ids: Scalar, voltage: Scalar) -> Scalar:
        """Return the steady iqs that gives this torque, beside ids and with `voltage` on q."""
        c = self.Rs * ids**2 - Te * self.ws / (1.5 * self.pp)
        return 2 * c / (voltage + safe_sqrt(voltage**2 - 4 * self.Rs * c))

    def steady_state(self, Om: Scalar, Te: Scalar, Qs: Scalar) -> MachineState:
        """Return the currents of this torque and reactive power, on the healthy grid."""
        ids = Qs / (1.5 * self.Vs)
        iqs = self.torque_current(Te, ids, self.Vs)
        idr = ((self.Vs - self.Rs * iqs) / self.ws - self.Ls * ids) / self.M
        iqr = (self.Rs * ids / self.ws - self.Ls * iqs) / self.M
        return MachineState(ids, iqs, idr, iqr, Om)

    def _slip_voltage(self, fdr: Scalar, fqr: Scalar, Om: Scalar) -> RotorVoltage:
        wsl = self.ws - self.pp * Om
        return RotorVoltage(-wsl * fqr, wsl * fdr)
