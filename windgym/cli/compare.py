"""`windgym compare`."""

import argparse

from windgym.cli import arguments

HELP = "run baselines and saved agents on the same episodes, and say who won"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_environment(parser)
    arguments.add_policies(parser)
    arguments.add_against(parser)
    arguments.add_episodes(parser)
    arguments.add_seed(parser)
    arguments.add_report(parser)
    arguments.add_overwrite(parser)
    arguments.add_json(parser)
    arguments.add_environment_options(parser)


def run(args: argparse.Namespace) -> None:
    from windgym.evaluation.compare import compare

    arguments.claim_report(args)
    options = arguments.environment_options(args)
    chosen = {"episodes": args.episodes, "seed": args.seed, "against": args.against}
    result = compare(args.env, arguments.policies(args), **chosen, **options)
    arguments.give_with_report(args, result)
