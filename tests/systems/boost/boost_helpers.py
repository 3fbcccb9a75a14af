"""Scoring the boost converter's laws with few compiled programs."""

import numpy as np
from one_of import one_of

import windgym
from windgym.baselines.catalogue import find
from windgym.systems.boost.plant import Boost

CONVERTER, CAPTURE = "WindBoost-v0", "WindBoost-MPPT-v0"


class Bench:
    """Runs any law that differs only in its gains from one of `seats` through one program."""

    def __init__(self, env_id, *seats, **options):
        self.env_id, self.options = env_id, options
        self.seats = [self.law(seat) for seat in seats]

    def law(self, policy):
        return find(self.env_id, policy).build() if isinstance(policy, str) else policy

    def run(self, policy, **options):
        return run(self.env_id, one_of(self.law(policy), self.seats), **self.options | options)

    def means(self, policy, **options):
        return means(self.run(policy, **options))


def run(env_id, policy, **options):
    return windgym.compare(env_id, {"row": policy}, against="row", **options).policies["row"]


def means(result):
    return {name: float(np.mean(values)) for name, values in result.values.items()}


def eta(result):
    """Return energy delivered over energy available in `w1` or `w2`: `capture` less the rotor's."""
    scores, trace = means(result), result.recording
    first, last = np.interp([10, 70], trace["t"], trace["Om"])
    stored = 0.5 * Boost().J * (last**2 - first**2) / 60
    return scores["capture"] * (1 - stored / scores["power"])
