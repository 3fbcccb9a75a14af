"""The metrics of WindDFIG-RideThrough-v0."""

from windgym.core.tree import Scalar
from windgym.tasks import metrics
from windgym.tasks.metrics import Metric
from windgym.tasks.parts import Interval

JUDGED_AFTER = 0.06
"""s from the start of a dip, after which the reactive current counts."""


def _before_the_dip(tick: Interval) -> Scalar:
    return 1 - tick.after["dip_began"]


def _reactive_share(name: str, label: str, meaning: str, *, while_riding: bool) -> Metric:
    def counted(tick: Interval) -> Scalar:
        is_asked = tick.after["dip_judged"] * (tick.after["reactive_ref"] > 0)
        return is_asked * (tick.after["riding"] if while_riding else 1.0)

    return Metric(
        name,
        "",
        meaning,
        lambda tick: counted(tick) * tick.after["reactive"],
        per=lambda tick: counted(tick) * tick.after["reactive_ref"],
        better="higher",
        label=label,
    )


METRICS = (
    # `riding` rises as the dip begins and falls at a failure, so its changes sum to 1 or 0.
    Metric(
        "ride_through",
        "",
        "share of the dips in which the crowbar never fired and nothing tripped",
        lambda tick: tick.change("riding"),
        per=lambda tick: tick.change("dip_began"),
        better="higher",
        counts_lost_time=True,
        label="Dips ridden through",
    ),
    Metric(
        "peak_current",
        "pu",
        "highest rotor current",
        lambda tick: tick.after["ir_pu"],
        "peak",
        label="Peak rotor current",
    ),
    _reactive_share(
        "reactive_delivered",
        "Reactive current delivered",
        "reactive current over the request, from 60 ms into the dip until its end",
        while_riding=False,
    ),
    _reactive_share(
        "reactive_riding",
        "Reactive current before any crowbar",
        "the same, for as long as the crowbar has not fired",
        while_riding=True,
    ),
    metrics.rms("rms_current", "pu", "error of the stator current's mean over a cycle", "error"),
    Metric(
        "rms_before",
        "pu",
        "the same before the dip, where a policy that braces itself shows it",
        lambda tick: _before_the_dip(tick) * tick.after["error"] ** 2,
        "root",
        per=_before_the_dip,
        label="RMS current error before the dip",
    ),
    Metric(
        "peak_torque", "N m", "highest electrical torque", lambda tick: tick.after["Te"], "peak"
    ),
    Metric(
        "peak_link",
        "V",
        "highest link voltage",
        lambda tick: tick.after["Vdc"],
        "peak",
        label="Peak link voltage",
    ),
    metrics.variation(
        "tv_control", "V/s", "total variation of the rotor voltage", "vdr", "vqr", vector=True
    ),
    metrics.torque_variation("Te"),
    Metric(
        "slip",
        "",
        "slip before the dip",
        lambda tick: _before_the_dip(tick) * tick.after["slip"],
        per=_before_the_dip,
        better=None,
    ),
)
