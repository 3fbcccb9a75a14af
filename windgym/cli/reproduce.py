"""`windgym reproduce`."""

from __future__ import annotations

import argparse
import collections
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from windgym.cli import arguments
from windgym.core import registry
from windgym.core.errors import one_of

if TYPE_CHECKING:
    from windgym.evaluation.theses.claim import Finding
    from windgym.evaluation.theses.trial import Thesis

HELP = "run each thesis's own cases, and give a verdict on each published result"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plants", nargs="*", metavar="PLANT", help=", ".join(registry.plants()))
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> None:
    from windgym.evaluation.theses.catalogue import by_plant

    known = by_plant()
    theses = [
        known[one_of("plant with published claims", name, known)] for name in args.plants or known
    ]
    if args.json:
        print(arguments.as_json(_as_data(theses)))
        return
    findings = [finding for thesis in theses for finding in _print_thesis(thesis)]
    if len(theses) > 1:
        print(f"In all: {_counts(findings)}")


def _as_data(theses: Sequence[Thesis]) -> dict[str, Any]:
    rows = []
    for thesis in theses:
        arguments.tell(f"{thesis.plant}: {thesis.source}")
        for claim, verdict, fitted in thesis.findings():
            row = {"plant": thesis.plant, "source": thesis.source, **claim._asdict()}
            rows.append(row | {"why": claim.why or None, "verdict": verdict, "fitted": fitted})
    assumed = {t.plant: {name: a._asdict() for name, a in t.assumed.items()} for t in theses}
    return {"format": 1, "claims": rows, "assumed": assumed}


def _print_thesis(thesis: Thesis) -> list[Finding]:
    print(f"{thesis.plant}: {thesis.source}")
    for name, assumed in thesis.assumed.items():
        print(f"  assumed: {name} = {assumed}")
    findings = []
    for finding in thesis.findings():
        claim, verdict, fitted = finding
        print(f"  {verdict:<13}{claim.case}{' [used in the fit]' * fitted}")
        print(f"      published: {claim.published}")
        print(f"      measured:  {claim.measured}", flush=True)
        if claim.why:
            print(f"      why:       {claim.why}")
        findings.append(finding)
    print(f"  {_counts(findings)}")
    return findings


def _counts(findings: Sequence[Finding]) -> str:
    count = collections.Counter(finding.verdict.value for finding in findings)
    fitted = sum(finding.fitted and finding.claim.holds for finding in findings)
    return (
        f"{count['holds']} of {len(findings)} hold ({fitted} of them used in a fit), "
        f"{count['undecided']} cannot be decided from the text, "
        f"{count['contradicted']} contradicted."
    )
