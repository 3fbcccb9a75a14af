"""Scoring the Kramer drive's laws with few compiled programs."""

from one_of import one_of

import windgym
from windgym.baselines.catalogue import catalogue

ENV = "WindKramer-v0"
BASELINES = {name: baseline.build() for name, baseline in catalogue(ENV).items()}
# The families with reference values. Each further kind would slow every run of `OneOf`.
_TABULATED = (
    *("pi", "prescribed-law", "sub-optimal", "twisting", "super-twisting"),
    *("variable-gain", "constant-gain", "smc", "optimal-torque:nominal"),
)


def shared(law, others=()):
    """Return a baseline's name or a law as one of the tabulated laws and `others`."""
    law = BASELINES[law] if isinstance(law, str) else law
    return one_of(law, (*map(BASELINES.get, _TABULATED), *others))


def scores(law, others=(), model="full", **options):
    """Return each metric in each episode; by default on the reference tables' rigid shaft."""
    result = windgym.compare(
        ENV, {"law": shared(law, others)}, against="law", model=model, **options
    )
    return result.policies["law"].values
