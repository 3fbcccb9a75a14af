"""The motor's observers by name, with the gains of Rubio Astorga (2013)."""

from windgym.control.damped_super_twisting import DampedSuperTwisting
from windgym.control.feedback import PI
from windgym.control.flux_equivalent_control import EquivalentControlObserver
from windgym.control.flux_observer import FluxObserver, Measurement
from windgym.control.flux_reduced_order import ReducedOrderObserver
from windgym.control.flux_second_order import SecondOrderObserver
from windgym.control.flux_super_twisting import SuperTwistingObserver
from windgym.control.load_observer import LoadEstimate, LoadObserver
from windgym.errors import one_of

__all__ = [
    "FLUX_OBSERVERS",
    "LOAD_OBSERVERS",
    "LoadEstimate",
    "Measurement",
    "flux_observer",
    "load_observer",
]

FLUX_OBSERVERS: dict[str, FluxObserver] = {
    "reduced-order": ReducedOrderObserver(),
    "super-twisting": SuperTwistingObserver(),
    "second-order": SecondOrderObserver(),
    "equivalent-control": EquivalentControlObserver(),
}
LOAD_OBSERVERS: dict[str, LoadObserver] = {
    "linear": LoadObserver(PI(50.0, 5.0)),
    "super-twisting": LoadObserver(DampedSuperTwisting(160.0, 24.0, 30.0)),
}


def flux_observer(choice: str | FluxObserver) -> FluxObserver:
    """Return the flux observer of this name, or the observer itself."""
    if isinstance(choice, FluxObserver):
        return choice
    return FLUX_OBSERVERS[one_of("flux observer", choice, FLUX_OBSERVERS)]


def load_observer(choice: str | LoadObserver) -> LoadObserver:
    """Return the load observer of this name, or the observer itself."""
    if isinstance(choice, LoadObserver):
        return choice
    return LOAD_OBSERVERS[one_of("load observer", choice, LOAD_OBSERVERS)]
