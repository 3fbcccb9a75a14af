"""`windgym benchmark`: the main job."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym import files, registry
from windgym.cli import arguments
from windgym.cli.runs import new_run_folder

if TYPE_CHECKING:
    from windgym.benchmark.comparison import Comparison

HELP = "train an agent, compare it with every baseline, and write a report"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("envs", nargs="*", metavar="ENV", help="default: the two DFIG ids")
    parser.add_argument("--algo", default="ppo", type=str.lower, help="ppo (default), sac or td3")
    arguments.add_steps(parser)
    arguments.add_episodes(parser)
    arguments.add_seed(parser)
    parser.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    arguments.add_overwrite(parser)
    arguments.add_json(parser)
    arguments.add_environment_options(parser)


def run(args: argparse.Namespace) -> None:
    from windgym.benchmark.compare import compare, runnable_baselines
    from windgym.benchmark.entrants import RANDOM
    from windgym.benchmark.results import results_document
    from windgym.report import save_report

    flagships = [env_id for env_id, entry in registry.environments().items() if entry.flagship]
    env_ids = list(dict.fromkeys(args.envs or flagships))
    training, evaluation = _options(args)
    out = Path(args.out or new_run_folder("benchmark"))
    folders = {env_id: out / "agents" / env_id / args.algo for env_id in env_ids}
    results, report = out / "results.json", out / "report.html"
    _check(args, folders, training, evaluation)
    for path in (results, report):
        files.claim(path, overwrite=args.overwrite)

    comparisons: list[Comparison] = []
    for env_id, folder in folders.items():
        train = registry.load("windgym.agents:train")
        model = train(
            env_id, args.algo, steps=args.steps, seed=args.seed, progress=True, **training
        )
        registry.load("windgym.agents:save")(model, folder, overwrite=args.overwrite)
        arguments.tell(f"Comparing on {env_id}")
        names = [*runnable_baselines(env_id, evaluation), RANDOM]
        policies = {args.algo: model, **{name: name for name in names}}
        result = compare(env_id, policies, episodes=args.episodes, seed=args.seed, **evaluation)
        if not args.json:
            print(result, _verdict(result, args.algo), "", sep="\n", flush=True)
        # Written after each environment, so that an interruption loses only the one in hand.
        overwrite = args.overwrite or bool(comparisons)
        comparisons.append(result)
        document = arguments.as_json(results_document(comparisons))
        files.write_text(results, document + "\n", overwrite=overwrite)
    save_report(comparisons, report, overwrite=args.overwrite)
    if args.json:
        print(document)
    arguments.tell(f"Wrote {report}, {results} and the agents in {out / 'agents'}")


def _options(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options for training and for evaluation, which share no part of a record."""
    options = arguments.environment_options(args)
    if not isinstance(options.get("wind"), str):
        return options, options
    if "wind_part" in options:
        raise ValueError("benchmark splits the record itself; leave out --wind-part.")
    return options | {"wind_part": "training"}, options | {"wind_part": "evaluation"}


def _check(args: argparse.Namespace, folders: dict[str, Path], *option_sets: Any) -> None:
    """Find every mistake before minutes of training."""
    from windgym.errors import whole_number
    from windgym.simulation.build import build

    whole_number("--seed", args.seed, at_least=0)
    for name in ("steps", "episodes"):
        if getattr(args, name) is not None:
            whole_number(f"--{name}", getattr(args, name), at_least=1)
    for env_id, folder in folders.items():
        for options in option_sets:
            build(env_id, options)
        registry.load("windgym.agents.recipe:recipe")(env_id, args.algo)
        registry.load("windgym.agents.storage:claim")(folder, overwrite=args.overwrite)


def _verdict(result: "Comparison", agent: str) -> str:
    from windgym.benchmark.entrants import RANDOM

    rewards = {name: row.estimate("reward").mean or 0.0 for name, row in result.policies.items()}
    own, floor = rewards.pop(agent), rewards.pop(RANDOM)
    best = max(rewards, key=rewards.__getitem__, default=None)
    if best is None or rewards[best] <= floor:
        return "No baseline earns more reward than random actions."
    share = (own - floor) / (rewards[best] - floor)
    return (
        f"{agent} closes {share:.1%} of the reward gap from {RANDOM} to the best baseline, {best}."
    )
