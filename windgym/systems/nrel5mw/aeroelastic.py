"""The NREL 5 MW turbine with flapping blades, a lagging wake, and 3P and 9P loads."""

import math
from typing import NamedTuple, Self

import jax.numpy as jnp

from windgym.core.numerics import cos_turns, sin_turns
from windgym.core.tree import Scalar, static
from windgym.physics.parameter import parameter
from windgym.physics.plant import Power, Signals
from windgym.systems.nrel5mw.fitted import FITTED
from windgym.systems.nrel5mw.plant import NREL5MW, STILL_AIR, STORM, Loads, TorqueAndPitch
from windgym.wind.pattern import Pattern, pattern_of
from windgym.wind.source import Wind

_INDUCTION = (0.246, 0.0586, 0.0883)  # a = k1 Ct + k2 Ct^2 + k3 Ct^3 (Madsen et al., 2020)
_SLOWEST_WAKE, _CALM = 0.2, 5.0  # the wake leaves at this share of the wind, or of so many m/s
_DAM_DEPTH = 0.7  # in radii below the hub, where the tower slows the wind that matters
_SLOWEST, _FASTEST = 0.1, 1.5  # shares of the rated speed, between which the lift is linear


class AeroelasticState(NamedTuple):
    wr: Scalar
    wg: Scalar
    th: Scalar
    x: Scalar
    vx: Scalar
    b: Scalar
    vb: Scalar
    y: Scalar
    vy: Scalar
    w: Scalar
    bl: Scalar
    Fn: Scalar
    psi: Scalar


class DiscWind(NamedTuple):
    """The mean over the disc in m/s, and a `Pattern`."""

    wind: Scalar = 0.0
    wind_cos3: Scalar = 0.0
    wind_sin3: Scalar = 0.0
    wind_tilt: Scalar = 0.0
    wind_tilt_cos3: Scalar = 0.0
    wind_tilt_sin3: Scalar = 0.0
    wind_cos9: Scalar = 0.0
    wind_sin9: Scalar = 0.0
    wind_variance: Scalar = 0.0


class Aeroelastic(NREL5MW):
    """The NREL 5 MW turbine, with what OpenFAST shows to matter for its tower and its pitch loop.

    It adds to the rigid model, whose source, symbols and equations are in the docstring of
    `windgym.systems.nrel5mw.plant.NREL5MW`.

    **Symbols.** The blades' flapping mass `mb` lies `y` (m) downwind of its place on the tower's
    top, and moves from it at `vy`. The wake slows the wind by `w` (m/s). `bl` (rad) is the pitch
    that the lift has caught up with. `Fn` (N) is the rotor's nodding moment, as the force on the
    top that bends the tower as far. `psi` (rad) is the azimuth. `u` and `tilt` are the means along
    the blades that the wind's `Pattern` gives there. Its 9P wave `u9` is kept apart from `u`, since
    only the shaft answers it.

    **Equations.** `Qa0` and `T0` are the rigid model's torque and thrust at `v` and `bl`.

        v = kv (u - vx - vy)        w0 = a(Ct) v        S = kL rho R^3 wr
        dw/dt = (w0 - w) (wind - kc w)/(kw R)           Tb dbl/dt = b - bl
        thrust = T0 + S (w0 - w)
        Qa = Qa0 + kQ (w0 - w) (S (v - w) + T0)/wr + rho R^3 (ku variance + ks v u9)
        mb (dvx/dt + dvy/dt + ry dwr/dt) = thrust - Fb  Fb = kb y + cb vy
        Jr dwr/dt + mb ry dvy/dt = Qa - Qs
        Tn dFn/dt = S (kn tilt - cn vx) - Fn
        mt dvx/dt - mb ry dwr/dt = Fb + Fn + 0.5 rho At wind^2 - Fg - ct vx - kt x
        root_moment = rF Fb - rb b 0.5 rho pi R^2 wind^2 + Jc wr^2

    While the wake lags, the blades meet `w0 - w` more wind than the surfaces assume. Their lift is
    linear in that, and the power is the thrust times the speed through the disc. A twisted blade
    flaps partly in the rotor's plane, which `ry` stands for. `tsr` and `Cp` stay those of a settled
    wake. `root_moment` (N m) is the sum over the blades, out of the plane, and `ax` is dvx/dt.
    """

    State = AeroelasticState
    Disturbance = DiscWind

    model: str = static(default="aeroelastic")
    K: Scalar = parameter(5e8, "N m/rad", "stiffness of shaft and blades, for 1.7 Hz", assumed=True)
    C: Scalar = parameter(3.6e6, "N m s/rad", "their damping", sign="non-negative", assumed=True)
    mb: Scalar = parameter(17_600, "kg", "blades' modal mass, at the thrust's centre", assumed=True)
    mt: Scalar = parameter(FITTED["mt"], "kg", "tower's modal mass, less mb")
    kb: Scalar = parameter(FITTED["kb"], "N/m", "blades' modal stiffness")
    cb: Scalar = parameter(FITTED["cb"], "N s/m", "blades' own damping", sign="non-negative")
    ry: Scalar = parameter(FITTED["ry"], "m", "arm of the flap in the rotor's plane", sign="any")
    kv: Scalar = parameter(FITTED["kv"], "", "share of the wind that the tilted, bent rotor feels")
    kL: Scalar = parameter(FITTED["kL"], "", "slope of the lift", sign="non-negative")
    Tb: Scalar = parameter(FITTED["Tb"], "s", "lag of the lift behind the pitch")
    kQ: Scalar = parameter(FITTED["kQ"], "", "torque from a lagging wake", sign="non-negative")
    ku: Scalar = parameter(FITTED["ku"], "", "torque from uneven wind", sign="non-negative")
    ks: Scalar = parameter(FITTED["ks"], "", "torque from the 9P wave", sign="non-negative")
    kw: Scalar = parameter(FITTED["kw"], "", "radii that the wake travels as it settles")
    kc: Scalar = parameter(FITTED["kc"], "", "how much the wake slows itself", sign="non-negative")
    kp: Scalar = parameter(FITTED["kp"], "", "factor on the pattern's speeds", sign="non-negative")
    kd: Scalar = parameter(FITTED["kd"], "", "each wave's share of the dam", sign="non-negative")
    kn: Scalar = parameter(FITTED["kn"], "", "nodding from the wind's tilt", sign="non-negative")
    cn: Scalar = parameter(FITTED["cn"], "", "damping by that nodding", sign="non-negative")
    Tn: Scalar = parameter(FITTED["Tn"], "s", "lag of that nodding")
    Fg: Scalar = parameter(FITTED["Fg"], "N", "pull of the overhanging weight", sign="any")
    At: Scalar = parameter(FITTED["At"], "m^2", "tower's modal drag area", sign="non-negative")
    rF: Scalar = parameter(FITTED["rF"], "m", "arm of the blades' force about their roots")
    rb: Scalar = parameter(FITTED["rb"], "m/rad", "inward shift of that force by pitch", sign="any")
    Jc: Scalar = parameter(FITTED["Jc"], "kg m^2", "centrifugal moment of the cone", sign="any")

    def check(self) -> None:
        super().check()
        if self._flapping_inertia >= self.Jr:
            raise ValueError("The flapping part of the rotor's inertia, mb ry^2, must be below Jr.")

    def disturbance(self, wind: Wind) -> DiscWind:
        """Add the dam before the tower, which a blade crosses where cos(3 psi) is -1."""
        (*speeds, variance), dam = pattern_of(wind), self.kd * wind.speed
        free = Pattern._make([*(self.kp * speed for speed in speeds), variance])
        felt = free._replace(
            cos3=free.cos3 + dam, tilt_cos3=free.tilt_cos3 - _DAM_DEPTH * dam, cos9=free.cos9 + dam
        )
        return DiscWind(wind.speed, *felt)

    def loads(self, wr: Scalar, b: Scalar, relative_wind: Scalar) -> Loads:
        """Return what an even wind does to the rotor, once the wake has settled."""
        return super().loads(wr, b, self.kv * relative_wind)

    def rates(self, x: AeroelasticState, u: TorqueAndPitch, d: DiscWind) -> AeroelasticState:
        (loads, lag), Fb = self._air(x, d), self._blade_force(x)
        shared = self._driven(x, u, loads.Qa, Fb + self._other_forces(x.Fn, d.wind))
        # Both `flap` and the tower's share hold at a steady speed; `spin` then corrects them.
        flap, coupling = (loads.thrust - Fb) / self.mb - shared.vx, self.mb * self.ry
        spin = (self.Jr * shared.wr - coupling * flap) / (self.Jr - self._flapping_inertia)
        recoil = coupling * spin / self.mt
        wake_speed = jnp.maximum(d.wind - self.kc * x.w, _SLOWEST_WAKE * jnp.maximum(d.wind, _CALM))
        tilt = d.wind_tilt + _wave(3 * x.psi, d.wind_tilt_cos3, d.wind_tilt_sin3)
        return AeroelasticState(
            *shared._replace(wr=spin, vx=shared.vx + recoil),
            y=x.vy,
            vy=flap - self.ry * spin - recoil,
            w=lag * wake_speed / (self.kw * self.R),
            bl=(x.b - x.bl) / self.Tb,
            Fn=(self._nodding(x, tilt) - x.Fn) / self.Tn,
            psi=x.wr,
        )

    def constrain(self, x: AeroelasticState, u: TorqueAndPitch) -> AeroelasticState:
        """Keep the azimuth within half a turn, where float32 resolves it."""
        return x._replace(psi=x.psi - math.tau * jnp.round(x.psi / math.tau))

    def outputs(self, x: AeroelasticState, u: TorqueAndPitch, d: DiscWind) -> Signals:
        inward = self.rb * x.b * self._dynamic_force(d.wind)
        root_moment = self.rF * self._blade_force(x) - inward + self.Jc * x.wr**2
        return super().outputs(x, u, d) | {
            "root_moment": root_moment,
            "ax": self.rates(x, u, d).vx,
            "vx_ripple": 0.0,  # from the blades' higher modes, for which sensor noise stands in
        }

    def power(self, x: AeroelasticState, u: TorqueAndPitch, d: DiscWind) -> Power:
        supplied, delivered, lost = super().power(x, u, d)
        supplied += self._loads(x, d).thrust * x.vy + self._other_forces(x.Fn, d.wind) * x.vx
        return Power(supplied, delivered, lost + self.cb * x.vy**2)

    def stored_energy(self, x: AeroelasticState) -> Scalar:
        flap = self.mb * (x.vx + x.vy) ** 2 + self.kb * x.y**2
        return super().stored_energy(x) + 0.5 * flap + self.mb * self.ry * x.vy * x.wr

    def max_step(self) -> float:
        mobility = (1 / self.mb + 1 / self.mt) * self.Jr / (self.Jr - self._flapping_inertia)
        damping = self.cb + self._lift_slope(_FASTEST * self.wr_rated)
        lags = (self.kw * self.R / STORM, self.Tb, self.Tn)
        return self._step_for(
            swings=(math.sqrt(self.kb * mobility), self.wa if self.za < 0.5 else 0.0),
            decays=(self.wa, damping * mobility, 1 / min(lags)),
        )

    def trim(
        self, wind: Scalar, design: Self | None = None
    ) -> tuple[AeroelasticState, TorqueAndPitch]:
        """Return that steady state in an even wind. Only the azimuth moves."""
        rigid, u = super().trim(wind, design)
        thrust = self.kt * rigid.x
        w = self._settled_wake(thrust, self.kv * wind)
        x = AeroelasticState(
            **rigid._asdict(), y=thrust / self.kb, vy=0.0, w=w, bl=rigid.b, Fn=0.0, psi=0.0
        )
        return x._replace(x=x.x + self._other_forces(x.Fn, wind) / self.kt), u

    def first_state(self, d: DiscWind, design: Self) -> tuple[AeroelasticState, TorqueAndPitch]:
        x, u = self.trim(d.wind, design)
        Fn = self._nodding(x, d.wind_tilt)
        return x._replace(x=x.x + Fn / self.kt, Fn=Fn), u

    @property
    def _flapping_inertia(self) -> Scalar:
        """The part of `Jr` that a sudden torque leaves behind, in kg m^2."""
        return self.mb * self.ry**2 * (1 + self.mb / self.mt)

    def _loads(self, x: AeroelasticState, d: DiscWind) -> Loads:
        return self._air(x, d)[0]

    def _air(self, x: AeroelasticState, d: DiscWind) -> tuple[Loads, Scalar]:
        """Return the loads, and by how much the wake has yet to slow the wind, in m/s."""
        relative = d.wind + _wave(3 * x.psi, d.wind_cos3, d.wind_sin3) - x.vx - x.vy
        settled, v = self.loads(x.wr, x.bl, relative), self.kv * relative
        lag, slope = self._settled_wake(settled.thrust, v) - x.w, self._lift_slope(x.wr)
        power = self.kQ * lag * (slope * (v - x.w) + settled.thrust)
        u9 = _wave(9 * x.psi, d.wind_cos9, d.wind_sin9)
        uneven = self.rho * self.R**3 * (self.ku * d.wind_variance + self.ks * v * u9)
        Qa = settled.Qa + power / jnp.maximum(x.wr, _SLOWEST * self.wr_rated) + uneven
        return settled._replace(Qa=Qa, thrust=settled.thrust + slope * lag), lag

    def _settled_wake(self, thrust: Scalar, v: Scalar) -> Scalar:
        v = jnp.maximum(v, STILL_AIR)
        Ct, (k1, k2, k3) = thrust / self._dynamic_force(v), _INDUCTION
        return v * Ct * (k1 + Ct * (k2 + Ct * k3))

    def _lift_slope(self, wr: Scalar) -> Scalar:
        return self.kL * self.rho * self.R**3 * wr

    def _nodding(self, x: AeroelasticState, tilt: Scalar) -> Scalar:
        return self._lift_slope(x.wr) * (self.kn * tilt - self.cn * x.vx)

    def _blade_force(self, x: AeroelasticState) -> Scalar:
        return self.kb * x.y + self.cb * x.vy

    def _other_forces(self, Fn: Scalar, wind: Scalar) -> Scalar:
        return Fn + 0.5 * self.rho * self.At * wind**2 - self.Fg


def _wave(angle: Scalar, cosine: Scalar, sine: Scalar) -> Scalar:
    turns = angle * (1 / math.tau)
    return cosine * cos_turns(turns) + sine * sin_turns(turns)
