"""An action as a correction to a feed-forward command."""

import jax.numpy as jnp

from windgym.core.tree import Scalar
from windgym.tasks.parts import Range, Taper

_TAPER = Taper(4.0)  # of a correction against its action


def corrected(command: Range, feed_forward: Scalar, action: Scalar) -> Scalar:
    """Return a command near `feed_forward` for small actions, yet anywhere in range for large."""
    share = _TAPER.share(action)
    return jnp.clip(feed_forward, command.low, command.high) + (command.high - command.low) * share


def correcting_action(command: Range, feed_forward: Scalar, value: Scalar) -> Scalar:
    """Invert `corrected`."""
    share = (value - corrected(command, feed_forward, 0.0)) / (command.high - command.low)
    return _TAPER.action(share)
