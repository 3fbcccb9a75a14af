"""`windgym train`."""

import argparse

from windgym import registry
from windgym.cli import arguments
from windgym.cli.runs import new_run_folder

HELP = "train an agent by the environment's recipe and save it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_environment(parser)
    parser.add_argument("--algo", default="ppo", type=str.lower, help="ppo (default), sac or td3")
    arguments.add_steps(parser)
    arguments.add_seed(parser)
    parser.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    arguments.add_overwrite(parser)
    arguments.add_environment_options(parser)


def run(args: argparse.Namespace) -> None:
    from windgym.simulation.build import build

    options = arguments.environment_options(args)
    build(args.env, options)  # a mistake should leave no folder behind
    registry.load("windgym.agents.recipe:recipe")(args.env, args.algo)
    out = args.out or new_run_folder(f"{args.env}-{args.algo}")
    registry.load("windgym.agents.storage:claim")(out, overwrite=args.overwrite)
    train = registry.load("windgym.agents:train")
    model = train(args.env, args.algo, steps=args.steps, seed=args.seed, progress=True, **options)
    registry.load("windgym.agents:save")(model, out, overwrite=args.overwrite)
    print(out)
