"""Small yawing turbine with a diode bridge and a buck converter (Orozco Galaviz, 2020)."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self, TypeVar

import jax.numpy as jnp
from numpy.typing import ArrayLike

from windgym.core.tree import Scalar, static
from windgym.physics.bridge import BridgeGenerator, blocked, forward
from windgym.physics.grid_search import largest_root, peak
from windgym.physics.parameter import parameter
from windgym.physics.plant import Plant, Power, Signals, stable_step
from windgym.physics.port_hamiltonian import PortHamiltonian
from windgym.physics.space_vector import SpaceVector
from windgym.systems.yaw_buck import overlap, rotor
from windgym.systems.yaw_buck.three_phase import ThreePhase

_BLADES = 3
_ROUNDS = 6  # of a fixed-point iteration that gains a digit in each
_STORM = 50.0  # m/s up to which `max_step` holds
_TURN_OFF = 0.01  # electrical rad at rated speed, in which a blocked phase's current falls by 1/e


class TurbineState(NamedTuple):
    w_b: Scalar
    w_h: Scalar
    w_g: Scalar
    th_b: Scalar
    th_s: Scalar
    i_g: Scalar
    v_dc: Scalar
    i_L: Scalar
    psi: Scalar


class SwitchedState(NamedTuple):
    w_b: Scalar
    w_h: Scalar
    w_g: Scalar
    th_b: Scalar
    th_s: Scalar
    i_d: Scalar
    i_q: Scalar
    v_dc: Scalar
    i_L: Scalar
    psi: Scalar
    th_e: Scalar


EitherState = TurbineState | SwitchedState
S = TypeVar("S", bound=EitherState)


class Drive(NamedTuple):
    d: Scalar
    yaw_rate: Scalar


class Inflow(NamedTuple):
    wind: Scalar = 0.0
    direction: Scalar = 0.0


class YawBuck(Plant):
    """A 6 kW rotor that limits its power by yawing, and feeds a resistor through a buck converter.

    The source is Orozco Galaviz (2020), chapters 2, 3 and 5; brackets give its equation numbers.

    **Symbols and signs.** The state is the speeds `w_b`, `w_h`, `w_g` (rad/s) of the blades, hub
    and generator; the twists `th_b`, `th_s` (rad) of the blade roots and the shaft; the bridge
    current `i_g` (A); the link voltage `v_dc` (V); the buck current `i_L` (A); and the heading
    `psi` (rad). The inputs are the duty `d`, clipped to [0, 1], and `yaw_rate` (rad/s), clipped to
    `yaw_max`. The wind's torque `T_a` drives and the generator's `T_e` brakes (N m). Currents are
    positive towards the load. The misalignment `gamma = psi - direction` is given in [-pi, pi].

    **Equations.**

        lam = clip(r w_b/wind, 0.5, 20)    Cp = (110/lam - 9.96) exp(0.055 - 18.4/lam)  [2.6, 2.7]
        T_a = 0.5 rho pi r^3 wind^2 (Cp/lam) max(cos gamma, 0)^3                        [2.4]
        T_b = 3 (K_BH th_b + D_BH (w_b - w_h))    T_s = K_HG th_s + D_HG (w_h - w_g)
        k = (3/pi) p (sqrt(2) Phi - L_s i_g)      T_e = k i_g    R_g = n_R (R_s + R_D)

        3 J_B dw_b/dt = T_a - 3 D_B w_b - T_b     dth_b/dt = w_b - w_h
          J_H dw_h/dt = T_b - D_H w_h - T_s       dth_s/dt = w_h - w_g
          J_g dw_g/dt = T_s - D_g w_g - T_e       dpsi/dt = yaw_rate
        2 L_s di_g/dt = k w_g - R_g i_g - v_dc                                          [2.52]
         C_dc dv_dc/dt = i_g - d i_L
          L_1 di_L/dt = d v_dc - R_1 i_L - v_o    v_o = R_L i_L                         [2.66]

    Diodes keep both currents from going negative. `port_hamiltonian` gives the same equations as
    dq/dt = (J - R) z + source, the form of the thesis's bond graph.

    These are the equations of the `averaged` model, which is that of `make_plant`. In **the
    `overlap` model** the phases in series fall from about 2.1 to 1.64 as the load grows, in place
    of `n_R`, and `L_s i_g` in `k` has a factor of about 0.57. Both are fitted to the next model.

    **The `switched` model** [sections 3.3 to 3.5] has the stator's current `i = i_d + j i_q` (A)
    in place of `i_g`, in the rotor's frame and power-invariant, and last in its state the
    electrical angle `th_e` (rad). Each phase conducts to the rail that its current flows to, and
    floats while it has none. `s` is the Park transform of the terminals' voltages over `v_dc`.

        L_s di/dt = j p w_g (Phi - L_s i) - (R_s + R_D) i - s v_dc                [2.37, 2.38]
        T_e = p Phi i_q      i_g = s_d i_d + s_q i_q      dth_e/dt = p w_g        [2.39]

    The tasks close the buck's switch once in each inner period, centre-aligned, so that a sample
    of `i_L` is near its mean. To the plant alone, `d` is the switch: 1 closed and 0 open. `trim`
    and `duty_for` are those of the `averaged` model, and `best_power` is that of `overlap`.

    **What to expect.** The springs are so soft that they twist by 30 to 70 rad. Friction takes
    three quarters of the wind's power, so the most is delivered above the best tip-speed ratio.
    The rotor cannot start by itself: a stall is for good.

    **Left out:** switching losses, the buck's 1 uF capacitor (its time constant is 3 us, so `v_o`
    jumps with the load), differences between the blades, and the inertia, wear and energy of the
    yaw drive.
    """

    models = ("averaged", "overlap", "switched")
    State = TurbineState
    Input = Drive
    Disturbance = Inflow

    model: str = static(default="averaged")
    rho: Scalar = parameter(1.225, "kg/m^3", "air density")
    v_n: Scalar = parameter(13, "m/s", "rated wind speed")
    V_ref: Scalar = parameter(48, "V", "rated output voltage")
    r: Scalar = parameter(1.86, "m", "rotor radius", assumed=True)
    J_B: Scalar = parameter(0.3, "kg m^2", "inertia of one blade")
    D_B: Scalar = parameter(0.1, "N m s", "friction of one blade", sign="non-negative")
    D_BH: Scalar = parameter(0.13, "N m s", "damping of one blade root", sign="non-negative")
    K_BH: Scalar = parameter(0.3, "N m/rad", "stiffness of one blade root")
    J_H: Scalar = parameter(0.1, "kg m^2", "inertia of the hub")
    D_H: Scalar = parameter(0.2, "N m s", "friction of the hub", sign="non-negative")
    D_HG: Scalar = parameter(0.2, "N m s", "damping of the shaft", sign="non-negative")
    K_HG: Scalar = parameter(0.6, "N m/rad", "stiffness of the shaft")
    J_g: Scalar = parameter(0.1, "kg m^2", "inertia of the shaft and generator")
    D_g: Scalar = parameter(0.303, "N m s", "friction of shaft and generator", sign="non-negative")
    p: Scalar = parameter(3, "", "pole pairs", assumed=True)
    Phi: Scalar = parameter(0.63, "Wb", "flux of the magnets, power-invariant")
    R_s: Scalar = parameter(3, "ohm", "stator resistance")
    L_s: Scalar = parameter(7e-3, "H", "stator inductance")
    R_D: Scalar = parameter(0.01, "ohm", "resistance of a diode", sign="non-negative")
    n_R: Scalar = parameter(1.75, "", "phases in series, on the averaged model", assumed=True)
    C_dc: Scalar = parameter(0.01, "F", "link capacitance")
    R_1: Scalar = parameter(1e-4, "ohm", "resistance of the buck inductor", sign="non-negative")
    L_1: Scalar = parameter(5e-3, "H", "buck inductance")
    R_L: Scalar = parameter(3, "ohm", "load resistance")
    yaw_max: Scalar = parameter(0.5, "rad/s", "fastest yaw", assumed=True)

    @classmethod
    def create(
        cls, model: str | None = None, params: Mapping[str, float] | None = None, **options: Any
    ) -> Self:
        # Stored agents, gains and results call the averaged model "default".
        return super().create("averaged" if model == "default" else model, params, **options)

    @property
    def switched(self) -> bool:
        return self.model == "switched"

    @property
    def state_type(self) -> Any:
        return SwitchedState if self.switched else TurbineState

    @property
    def generator(self) -> BridgeGenerator:
        pulses = 3 / math.pi * self.p
        kx = pulses * self.L_s
        if self.model == "overlap":
            kx = kx * overlap.commutation_share(*self._phase_at(self.w_n))
        return BridgeGenerator(ke=pulses * math.sqrt(2) * self.Phi, kx=kx)

    @property
    def R_g(self) -> Scalar:
        """The resistance of generator and bridge with `n_R` phases in series, in ohm."""
        return self.n_R * (self.R_s + self.R_D)

    @property
    def friction(self) -> Scalar:
        """Of the whole drive train, in N m s."""
        return _BLADES * self.D_B + self.D_H + self.D_g

    @property
    def rotor_inertia(self) -> Scalar:
        """Of the blades and the hub, in kg m^2."""
        return _BLADES * self.J_B + self.J_H

    @property
    def P_n(self) -> Scalar:
        """The rated aerodynamic power, in W."""
        return rotor.BEST_CP * self._disc * self.v_n**3

    @property
    def w_n(self) -> Scalar:
        """The speed of the best tip-speed ratio in rated wind, in rad/s."""
        return rotor.BEST_LAM * self.v_n / self.r

    @property
    def _disc(self) -> Scalar:
        return 0.5 * math.pi * self.rho * self.r**2

    @property
    def _turn_off(self) -> Scalar:
        return _TURN_OFF / (self.p * self.w_n)

    def power_coefficient(self, speed: Scalar, wind: Scalar) -> Scalar:
        """Return Cp at a blade speed in rad/s, before the loss to misalignment."""
        return rotor.power_coefficient(rotor.tip_speed_ratio(self.r * speed, wind))

    def wind_torque(self, speed: Scalar, wind: Scalar, gamma: Scalar) -> Scalar:
        """Return T_a, in N m."""
        lam = rotor.tip_speed_ratio(self.r * speed, wind)
        return self._aligned_torque(lam, wind) * rotor.yaw_share(gamma)

    def settled_resistance(self, speed: Scalar, current_at: Callable[[Scalar], Scalar]) -> Scalar:
        """Return the bridge's resistance, in ohm, where its current is this function of it."""
        resistance = self.R_g
        for _ in range(_ROUNDS if self.model == "overlap" else 0):
            resistance = self._resistance(speed, current_at(resistance))
        return resistance

    def constrain(self, x: EitherState, u: Drive) -> EitherState:
        if isinstance(x, SwitchedState):  # or float32 would lose the angle
            x = x._replace(th_e=_within_a_turn(x.th_e))
        return _conducting(x)

    def rates(self, x: S, u: Drive, d: Inflow) -> S:
        x, duty = _conducting(x), jnp.clip(u.d, 0.0, 1.0)
        T_b = _BLADES * (self.K_BH * x.th_b + self.D_BH * (x.w_b - x.w_h))
        T_s, T_e = self._T_s(x), self._T_e(x)
        rates: S = self.state_type(
            w_b=((self._T_a(x, d) - T_b) / _BLADES - self.D_B * x.w_b) / self.J_B,
            w_h=(T_b - self.D_H * x.w_h - T_s) / self.J_H,
            w_g=(T_s - self.D_g * x.w_g - T_e) / self.J_g,
            th_b=x.w_b - x.w_h,
            th_s=x.w_h - x.w_g,
            **self._stator_rates(x),
            v_dc=(self._i_g(x) - duty * x.i_L) / self.C_dc,
            i_L=blocked(x.i_L, (duty * x.v_dc - (self.R_1 + self.R_L) * x.i_L) / self.L_1),
            psi=jnp.clip(u.yaw_rate, -self.yaw_max, self.yaw_max),
        )
        return rates

    def outputs(self, x: EitherState, u: Drive, d: Inflow) -> Signals:
        x, gamma, power = _conducting(x), x.psi - d.direction, self.power(x, u, d)
        return {
            **self._stator_outputs(x),
            "gamma": _within_a_turn(gamma),
            "T_a": self._T_a(x, d),
            "T_s": self._T_s(x),
            "T_e": self._T_e(x),
            "v_o": self.R_L * x.i_L,
            "P_aero": power.supplied,
            "P_load": power.delivered,
            "cp_ratio": self.power_coefficient(x.w_b, d.wind) / rotor.BEST_CP,
            "available_power": self.best_power(d.wind),
        }

    def power(self, x: EitherState, u: Drive, d: Inflow) -> Power:
        x = _conducting(x)
        blades = _BLADES * (self.D_B * x.w_b**2 + self.D_BH * (x.w_b - x.w_h) ** 2)
        shaft = self.D_H * x.w_h**2 + self.D_g * x.w_g**2 + self.D_HG * (x.w_h - x.w_g) ** 2
        copper = self._stator_loss(x) + self.R_1 * x.i_L**2
        return Power(self._T_a(x, d) * x.w_b, self.R_L * x.i_L**2, blades + shaft + copper)

    def stored_energy(self, x: EitherState) -> Scalar:
        return 0.5 * sum(q * z for q, z in self._stores(_conducting(x)))

    def port_hamiltonian(
        self, x: ArrayLike, u: ArrayLike, **disturbance: Scalar
    ) -> PortHamiltonian:
        """Return the form for the arguments of `derivative`. It holds while both currents flow.

        q follows the state's order, without `psi` and `th_e`, which store nothing.
        """
        state, drive, inflow = self.name_values(x, u, disturbance)
        q, z = (jnp.stack(column) for column in zip(*self._stores(state), strict=True))
        w_b, w_h, w_g, th_b, th_s, *stator, v_dc, i_L = jnp.eye(len(q), dtype=q.dtype)
        if isinstance(state, SwitchedState):
            phases = self._three_phase(state)
            s, R_stator = phases.switching, phases.R
            turning = phases.w_e * self.L_s * stator[1]
            voltages = [turning - s.d * v_dc, self.p * self.Phi * w_g - s.q * v_dc]
        else:
            voltages = [self.generator.emf(1.0, state.i_g) * w_g - v_dc]
            R_stator = self._resistance(state.w_g, state.i_g)
        bonds = (
            jnp.outer(th_b, w_b - w_h)
            + jnp.outer(th_s, w_h - w_g)
            + sum(map(jnp.outer, stator, voltages))
            + jnp.outer(i_L, jnp.clip(drive.d, 0.0, 1.0) * v_dc)
        )
        resistors = (
            (_BLADES * self.D_B, w_b),
            (_BLADES * self.D_BH, w_b - w_h),
            (self.D_H, w_h),
            (self.D_HG, w_h - w_g),
            (self.D_g, w_g),
            *((R_stator, current) for current in stator),
            (self.R_1 + self.R_L, i_L),
        )
        R: Scalar = sum(resistance * jnp.outer(flow, flow) for resistance, flow in resistors)
        return PortHamiltonian(q, z, bonds - bonds.T, R, self._T_a(state, inflow) * w_b)

    def max_step(self) -> float:
        commutation = self.generator.kx * self._runaway_speed(_STORM)
        decay = max(
            (self.R_L + self.R_1) / self.L_1,
            (self.R_g + commutation) / (2 * self.L_s),
            # Cp/lam never changes by more than 0.03 per unit of lam.
            (0.03 * self._disc * self.r**2 * _STORM / _BLADES + self.D_B + 2 * self.D_BH)
            / self.J_B,
            (self.D_H + 2 * (_BLADES * self.D_BH + self.D_HG)) / self.J_H,
            (self.D_g + 2 * self.D_HG) / self.J_g,
            max(1 / self._turn_off, (self.R_s + self.R_D) / self.L_s) if self.switched else 0.0,
        )
        swing_squared = (
            (1 / self.L_1 + 1 / (2 * self.L_s)) / self.C_dc
            + self.generator.ke**2 / (2 * self.L_s * self.J_g)
            + self.K_BH * (1 / self.J_B + _BLADES / self.J_H)
            + self.K_HG * (1 / self.J_H + 1 / self.J_g)
        )
        # A lightly damped swing needs more than stability: RK4 would damp it away.
        return min(1e-3, stable_step(decay + 4 * math.sqrt(swing_squared)))

    def trim(self, duty: Scalar, inflow: Inflow, gamma: Scalar = 0.0) -> EitherState:
        """Return the fastest steady state, or standstill where the wind cannot hold any.

        The `switched` model gets its instant at which phases b and c carry the mean current.
        """
        ke, kx = self.generator

        def buck_current(w: Scalar) -> Scalar:
            def behind(R: Scalar) -> Scalar:
                return duty * ke * w / (duty**2 * (R + kx * w) + self.R_L + self.R_1)

            return behind(self.settled_resistance(w, lambda R: duty * behind(R)))

        def surplus(w: Scalar) -> Scalar:
            braking = self.friction * w + self.generator.torque(duty * buck_current(w))
            return self.wind_torque(w, inflow.wind, gamma) - braking

        w = largest_root(surplus, self._runaway_speed(inflow.wind))
        i_L = buck_current(w)
        i_g = duty * i_L
        T_s = self.generator.torque(i_g) + self.D_g * w
        th_b, th_s = (T_s + self.D_H * w) / (_BLADES * self.K_BH), T_s / self.K_HG
        v_dc, psi = self._bridge_voltage(w, i_g), inflow.direction + gamma
        if self.switched:
            return SwitchedState(w, w, w, th_b, th_s, 0.0, math.sqrt(2) * i_g, v_dc, i_L, psi, 0.0)
        return TurbineState(w, w, w, th_b, th_s, i_g, v_dc, i_L, psi)

    def duty_for(self, v_o: Scalar, wind: Scalar, gamma: Scalar = 0.0) -> Scalar:
        """Return the smaller duty whose steady output is `v_o`, or 0 if the wind is too weak."""
        i_L = v_o / self.R_L

        def current(w: Scalar) -> Scalar:
            return self._steady_current(w, self.wind_torque(w, wind, gamma))

        top = self._runaway_speed(wind)
        w = largest_root(lambda w: self._load_power(w, current(w)) - v_o * i_L, top)
        return jnp.where(w > 0, current(w) / i_L, 0.0)

    def best_power(self, wind: Scalar) -> Scalar:
        """Return the most that the load can steadily get with P_aero <= P_n, in W."""
        if self.switched:
            return self.replace(model="overlap").best_power(wind)

        def aligned(lam: Scalar) -> Scalar:
            w = lam * wind / self.r
            return self._load_power(w, self._steady_current(w, self._aligned_torque(lam, wind)))

        def furled(i_g: Scalar) -> Scalar:
            T_e = self.generator.torque(i_g)  # the speed solves friction w^2 + T_e w = P_n
            w = 2 * self.P_n / (T_e + jnp.sqrt(T_e**2 + 4 * self.friction * self.P_n))
            return self._load_power(w, i_g)

        ke, kx = self.generator
        most_current = jnp.minimum(jnp.sqrt(self.P_n / self.R_g), ke / (2 * kx))
        return jnp.minimum(peak(aligned, 4.0, rotor.RUNAWAY_LAM), peak(furled, 0.0, most_current))

    def _stores(self, x: EitherState) -> tuple[tuple[Scalar, Scalar], ...]:
        """Return each energy variable q with its dH/dq."""
        if isinstance(x, SwitchedState):
            stator = [(self.L_s * x.i_d, x.i_d), (self.L_s * x.i_q, x.i_q)]
        else:
            stator = [(2 * self.L_s * x.i_g, x.i_g)]
        return (
            (_BLADES * self.J_B * x.w_b, x.w_b),
            (self.J_H * x.w_h, x.w_h),
            (self.J_g * x.w_g, x.w_g),
            (x.th_b, _BLADES * self.K_BH * x.th_b),
            (x.th_s, self.K_HG * x.th_s),
            *stator,
            (self.C_dc * x.v_dc, x.v_dc),
            (self.L_1 * x.i_L, x.i_L),
        )

    def _runaway_speed(self, wind: Scalar) -> Scalar:
        return rotor.RUNAWAY_LAM * wind / self.r

    def _aligned_torque(self, lam: Scalar, wind: Scalar) -> Scalar:
        return self._disc * self.r * wind**2 * (rotor.power_coefficient(lam) / lam)

    def _bridge_voltage(self, speed: Scalar, i_g: Scalar) -> Scalar:
        return self.generator.emf(speed, i_g) - self._resistance(speed, i_g) * i_g

    def _phase_at(self, speed: Scalar) -> tuple[Scalar, Scalar]:
        """Return the resistance and the reactance of one phase, in ohm."""
        return self.R_s + self.R_D, self.p * speed * self.L_s

    def _resistance(self, speed: Scalar, i_g: Scalar) -> Scalar:
        """Return that of generator and bridge as the link sees it, in ohm."""
        if self.model != "overlap":
            return self.R_g
        R, X = self._phase_at(speed)
        return R * overlap.phases_in_series(R, X, i_g, self.generator.ke * speed)

    def _steady_current(self, speed: Scalar, T_a: Scalar) -> Scalar:
        return self.generator.current_for(forward(T_a - self.friction * speed))

    def _load_power(self, speed: Scalar, i_g: Scalar) -> Scalar:
        """Return the load's steady power. The buck draws no more than at a duty of 1."""
        v_dc, resistance = forward(self._bridge_voltage(speed, i_g)), self.R_L + self.R_1
        return v_dc * jnp.minimum(i_g, v_dc / resistance) * (self.R_L / resistance)

    def _T_a(self, x: EitherState, d: Inflow) -> Scalar:
        return self.wind_torque(x.w_b, d.wind, x.psi - d.direction)

    def _T_s(self, x: EitherState) -> Scalar:
        return self.K_HG * x.th_s + self.D_HG * (x.w_h - x.w_g)

    # The generator and its bridge, in either model.

    def _three_phase(self, x: SwitchedState) -> ThreePhase:
        i, w_e, R = SpaceVector(x.i_d, x.i_q), self.p * x.w_g, self.R_s + self.R_D
        return ThreePhase(i, x.th_e, w_e, x.v_dc, self.Phi, R, self.L_s, self._turn_off)

    def _T_e(self, x: EitherState) -> Scalar:
        if isinstance(x, SwitchedState):
            return self.p * self.Phi * x.i_q
        return self.generator.torque(x.i_g)

    def _i_g(self, x: EitherState) -> Scalar:
        return self._three_phase(x).link_current if isinstance(x, SwitchedState) else x.i_g

    def _stator_rates(self, x: EitherState) -> Signals:
        if isinstance(x, SwitchedState):
            phases = self._three_phase(x)
            di = phases.current_rate
            return {"i_d": di.d, "i_q": di.q, "th_e": phases.w_e}
        across = self._bridge_voltage(x.w_g, x.i_g) - x.v_dc
        return {"i_g": blocked(x.i_g, across / (2 * self.L_s))}

    def _stator_loss(self, x: EitherState) -> Scalar:
        if isinstance(x, SwitchedState):
            phases = self._three_phase(x)
            return phases.R * phases.i.square
        return self._resistance(x.w_g, x.i_g) * x.i_g**2

    def _stator_outputs(self, x: EitherState) -> Signals:
        if isinstance(x, TurbineState):
            return {}
        i_a, i_b, i_c = self._three_phase(x).phase_currents
        return {"i_a": i_a, "i_b": i_b, "i_c": i_c, "i_g": self._i_g(x)}


def _within_a_turn(angle: Scalar) -> Scalar:
    return angle - math.tau * jnp.round(angle / math.tau)


def _conducting(x: S) -> S:
    state: Any = x._replace(i_g=forward(x.i_g)) if isinstance(x, TurbineState) else x
    conducting: S = state._replace(i_L=forward(x.i_L))
    return conducting
