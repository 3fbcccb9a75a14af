"""Comparisons made up by hand, so that no test of the report compiles anything."""

import base64
import re
from xml.etree import ElementTree

import numpy as np

from windgym.evaluation.columns import REWARD, TRIP_RATE, Column
from windgym.evaluation.comparison import Comparison
from windgym.evaluation.policy_result import PolicyResult
from windgym.tasks.parts import Trace

COLUMNS = (
    REWARD,
    Column("capture", "", "share of the energy", "higher"),
    Column("tv_torque", "N m/s", "total variation", "lower"),
    TRIP_RATE,
)
TRACES = (Trace("Te", "N m", "Torque", "T_ref"), Trace("wind", "m/s", "Wind"))
AWKWARD_NAME = "_<b>$x^$ & 'it\"s'\n{{ 1 }} 风"


def recording(samples=2001, period=1e-3, ripple=1.0):
    t = period * np.arange(samples)
    reference = 80 + np.sin(t)
    chatter = ripple * np.random.default_rng(0).choice([-1, 1], samples)
    signals = {"t": t, "Te": reference + chatter, "T_ref": reference, "wind": 7 + t}
    return {name: values.astype(np.float32) for name, values in signals.items()}


def policy(capture=0.9, tv_torque=10.0, tripped=False, reward=0.5, **fields):
    spread = np.array([0.99, 1.0, 1.01])
    values = {
        "reward": reward * spread,
        "capture": capture * spread,
        "tv_torque": tv_torque * spread,
        "trip_rate": np.array([tripped, 0, 0], float),
    }
    return PolicyResult(values, **{"recording": recording(), **fields})


def comparison(policies, **fields):
    defaults = {
        "env": "WindDFIG-v0",
        "options": {"scenario": "random", "control_period": 1e-3, "episode_seconds": 2.0},
        "episodes": 3,
        "seed": 7,
        "columns": COLUMNS,
        "traces": TRACES,
        "trade_off": ("tv_torque", "capture"),
        "wind": "7 m/s",
    }
    return Comparison(policies=policies, **defaults | fields)


def texts_in_pictures(page):
    """Parse every picture of a page as XML, and return the texts of all."""
    sources = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    pictures = [ElementTree.fromstring(base64.b64decode(source)) for source in sources]
    return [text.text for svg in pictures for text in svg.findall(".//{*}text")]
