"""`windgym list`."""

import argparse
import textwrap

from windgym.baselines import names
from windgym.cli import arguments
from windgym.core import registry

HELP = "list the environments and their baselines"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> None:
    listed = {
        env_id: {"summary": entry.summary, "baselines": names(env_id)}
        for env_id, entry in registry.environments().items()
    }
    if args.json:
        print(arguments.as_json(listed))
        return
    for env_id, entry in listed.items():
        print(f"{env_id}  {entry['summary']}")
        lines = textwrap.wrap(", ".join(entry["baselines"]), 96, break_on_hyphens=False)
        print(textwrap.indent("\n".join(lines), "    "))
    for env_id, outside in registry.outside().items():
        print(f"{env_id}  {outside.summary}")
