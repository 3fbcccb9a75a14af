"""Rewards that are easier to learn from.

Each rule takes one step of a batch, in NumPy or in JAX. One with running moments returns the new
moments and rewards, and leaves the best policy as it is.
"""

from typing import Any, NamedTuple

SIGNAL = "available_power"
_MEMORY = 2000  # steps over which a fit settles
_LARGEST = 10  # scaled reward
_TRIP_HORIZONS = 5  # the most that a trip costs, in all that a reward of 1 a step is worth


class Moments(NamedTuple):
    """Running means of two quantities, the variance of the first, and their covariance."""

    steps: Any = 0.0
    x: Any = 0.0
    y: Any = 0.0
    variance: Any = 0.0
    covariance: Any = 0.0

    def after(self, x: Any, y: Any, memory: float = _MEMORY) -> "Moments":
        """Products are taken about the means, since float32 would lose a small variance."""
        steps = self.steps + (self.steps < memory)
        dx, dy = x - self.x, y - self.y
        moved_x, moved_y = dx.mean() / steps, dy.mean() / steps
        return Moments(
            steps,
            self.x + moved_x,
            self.y + moved_y,
            self.variance + ((dx * (dx - moved_x)).mean() - self.variance) / steps,
            self.covariance + ((dx * (dy - moved_y)).mean() - self.covariance) / steps,
        )


def capped(rewards: Any, tripped: Any, gamma: Any) -> Any:
    """Keep a trip's price in proportion to how far the learner looks ahead.

    A task prices it against whole episodes. That would drown every other reward in a shorter view.
    """
    excess = (-_TRIP_HORIZONS / max(1 - gamma, 1e-9) - rewards).clip(0, None)
    return rewards + tripped * excess


def less_wind(moments: Moments, rewards: Any, power: Any) -> tuple[Moments, Any]:
    """Subtract the part that a linear fit on the available power explains.

    A gust moves the power a hundred times more than a better action does, and no action changes
    the wind. The mean reward stays as it is.
    """
    moments = moments.after(power, rewards)
    # The last terms keep the slope at zero in steady wind.
    slope = moments.covariance / (moments.variance + 1e-6 * moments.x**2 + 1)
    return moments, rewards - slope * (power - moments.x)


def less_mean(moments: Moments, rewards: Any, tripped: Any, gamma: Any) -> tuple[Moments, Any]:
    """Subtract the mean reward, so that the critic spends its precision on the differences.

    A trip is charged what the rest of the episode would have been, so it stays as bad as it was.
    """
    moments = moments.after(rewards, rewards)
    return moments, rewards - moments.x * (1 + tripped * gamma / (1 - gamma))


def normalised(moments: Moments, rewards: Any, returns: Any) -> tuple[Moments, Any]:
    """Divide by the deviation of all discounted returns so far, as SB3's `VecNormalize` does."""
    moments = moments.after(returns, returns, memory=float("inf"))
    return moments, (rewards / (moments.variance + 1e-8) ** 0.5).clip(-_LARGEST, _LARGEST)
