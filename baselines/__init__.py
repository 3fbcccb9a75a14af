"""The classical controllers of each environment, as policies with SB3's `predict`."""

from typing import TYPE_CHECKING, Any

from .catalogue import names

if TYPE_CHECKING:
    from .policy import LawPolicy

__all__ = ["make", "names"]


def make(name: str, env: Any, **gains: Any) -> "LawPolicy":
    """Return a baseline as a policy for `env`: an id, or an environment made in any of the ways.

    `gains` replace those of the baseline, by the names that the environment's page lists.
    """
    from .policy import make_policy

    return make_policy(name, env, gains)
