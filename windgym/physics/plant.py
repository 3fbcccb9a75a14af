"""The interface of a plant."""

import abc
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from windgym.core.errors import one_of
from windgym.core.tree import Scalar, Tree, is_traced, static
from windgym.physics.linear import LinearModel, linearize
from windgym.physics.parameter import Parameter
from windgym.xla.precision import double_precision

Signals = dict[str, Scalar]
"""Physical quantities by name, in SI units."""


class WindSpeed(NamedTuple):
    """The disturbance of a plant that feels nothing but the wind's speed, in m/s."""

    wind: Scalar = 0.0


class Power(NamedTuple):
    """Power flows in W: d(stored energy)/dt = supplied - delivered - lost."""

    supplied: Scalar
    delivered: Scalar
    lost: Scalar


def stable_step(fastest_rate: float) -> float:
    """Return the longest RK4 step, in s, for eigenvalues up to `fastest_rate` 1/s in size.

    RK4 is stable up to 2.6 / rate in every direction; the rest is margin for drift.
    """
    return 2.0 / fastest_rate


class Plant(Tree, abc.ABC):
    """A machine. Its fields are its parameters, declared with `parameter`.

    The state `x`, the input `u` and the disturbance `d` are named tuples of scalars.
    """

    models: ClassVar[tuple[str, ...]] = ("default",)
    """The values of the option `model`; the first is the default."""
    options: ClassVar[tuple[str, ...]] = ()
    """Options that only this plant has. `with_options` takes them."""
    State: ClassVar[Any]
    Input: ClassVar[Any]
    Disturbance: ClassVar[Any] = WindSpeed

    model: str = static(default="default")

    @abc.abstractmethod
    def rates(self, x: Any, u: Any, d: Any) -> Any:
        """Return dx/dt, of the same type as `x`."""

    @abc.abstractmethod
    def stored_energy(self, x: Any) -> Scalar:
        """Return the energy held in the plant, in J."""

    @abc.abstractmethod
    def power(self, x: Any, u: Any, d: Any) -> Power:
        """Return the flows that change the stored energy."""

    @abc.abstractmethod
    def max_step(self) -> float:
        """Return the longest RK4 step, in s, that is accurate and stable; see `stable_step`."""

    def outputs(self, x: Any, u: Any, d: Any) -> Signals:
        """Return the quantities of interest that are neither state, input nor disturbance."""
        return {}

    def constrain(self, x: Any, u: Any) -> Any:
        """Apply what diodes and switches do at once. Runs before and after integration steps."""
        return x

    def check(self) -> None:
        """Raise `ValueError` if the parameters, each valid alone, are not physical together."""

    @property
    def state_type(self) -> Any:
        """The named tuple of the state. Override it where it depends on `model`."""
        return self.State

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Return the declaration of each parameter."""
        fields = dataclasses.fields(cls)
        return {f.name: f.metadata["parameter"] for f in fields if "parameter" in f.metadata}

    @classmethod
    def create(
        cls, model: str | None = None, params: Mapping[str, float] | None = None, **options: Any
    ) -> Self:
        """Build the plant from a user's options, checking them."""
        chosen = cls.models[0] if model is None else one_of("model", model, cls.models)
        for name in options:
            one_of("option", name, ("model", "params", *cls.options))
        return cls(model=chosen).with_options(options).with_params({} if params is None else params)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """Return a copy that follows those of its own `options` that the user gave."""
        return self

    def with_params(self, params: Mapping[str, float]) -> Self:
        """Return a copy with other values for some parameters, checking them."""
        if not isinstance(params, Mapping):
            raise ValueError(f"params must map parameter names to numbers, not {params!r}.")
        declared = self.parameters()
        plant = self.replace(
            **{
                name: declared[one_of("parameter", name, declared)].checked(name, value)
                for name, value in params.items()
            }
        )
        plant.check()
        return plant

    def derivative(self, x: ArrayLike, u: ArrayLike, **disturbance: Scalar) -> Any:
        """Return dx/dt for flat `x` and `u`, and disturbances by name, such as `wind=8.0`.

        Plain numbers give a float64 NumPy array; under jit, vmap or grad it is a JAX array.
        """
        if is_traced((self, x, u, disturbance)):
            return jnp.array(self.rates(*self.name_values(x, u, disturbance)), float)
        # Near a steady state the terms cancel, and float32 would leave only rounding.
        with double_precision():
            return np.array(self.rates(*self.name_values(x, u, disturbance)), float)

    def linearize(
        self,
        x: ArrayLike,
        u: ArrayLike,
        *,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        **disturbance: float,
    ) -> LinearModel:
        """Return A, B, C, D in float64 at the point that `derivative` would take.

        `inputs` names the columns of B among the inputs and disturbances; by default, the inputs.
        `outputs` names the rows of C among the states and outputs; by default, the states.
        """
        return linearize(self, x, u, disturbance, inputs, outputs)

    def name_values(
        self, x: ArrayLike, u: ArrayLike, disturbance: Mapping[str, Scalar]
    ) -> tuple[Any, Any, Any]:
        """Turn flat vectors and keywords into the named tuples that the physics takes."""
        for name in disturbance:
            one_of("disturbance", name, self.Disturbance._fields)
        return (
            _named("x", self.state_type, x),
            _named("u", self.Input, u),
            self.Disturbance(**disturbance),
        )


def _named(label: str, tuple_type: Any, values: ArrayLike) -> Any:
    vector = jnp.atleast_1d(jnp.asarray(values, dtype=float))
    if vector.shape != (len(tuple_type._fields),):
        raise ValueError(
            f"{label} must be [{', '.join(tuple_type._fields)}], but has shape {vector.shape}."
        )
    return tuple_type(*vector)
