"""`windgym benchmark`: the main job."""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym.cli import arguments, benchmark_all
from windgym.cli.runs import new_run_folder
from windgym.core import files, registry
from windgym.core.errors import one_of, whole_number

if TYPE_CHECKING:
    from windgym.evaluation.comparison import Comparison

HELP = "train an agent, compare it with every baseline, and write a report"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("envs", nargs="*", metavar="ENV", help="default: the two DFIG ids")
    arguments.add_training(parser, action="append")
    parser.add_argument(
        "--seeds",
        type=int,
        metavar="N",
        help=f"training seeds (default: 1, or {benchmark_all.SEEDS} with --all)",
    )
    arguments.add_against(parser)
    arguments.add_episodes(parser)
    arguments.add_seed(parser)
    parser.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    arguments.add_overwrite(parser)
    arguments.add_json(parser)
    benchmark_all.add_arguments(parser)
    arguments.add_environment_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.all:
        benchmark_all.run(args)
        return
    benchmark_all.refuse_arguments(args)
    (args.algo,) = args.algo or ["ppo"]

    from windgym.agents import train
    from windgym.evaluation.results import results_document
    from windgym.report import save_report

    flagships = [env_id for env_id, entry in registry.environments().items() if entry.flagship]
    env_ids = list(dict.fromkeys(args.envs or flagships))
    training, evaluation = _options(args)
    out = Path(args.out or new_run_folder("benchmark"))
    folders = {env_id: _folders(args, out / "agents" / env_id) for env_id in env_ids}
    results, report = out / "results.json", out / "report.html"
    _check(args, folders, training, evaluation)
    for path in (results, report):
        files.claim(path, overwrite=args.overwrite)

    comparisons: list[Comparison] = []
    for env_id, by_seed in folders.items():
        run = {**arguments.training(args), "overwrite": args.overwrite, "progress": True}
        agents = [
            train(env_id, args.algo, seed=seed, out=folder, **run, **training)
            for seed, folder in by_seed.items()
        ]
        result = _compared(args, env_id, agents, evaluation)
        if not args.json:
            print(result, "", sep="\n", flush=True)
        # Written after each environment, so that an interruption loses only the one in hand.
        overwrite = args.overwrite or bool(comparisons)
        comparisons.append(result)
        document = arguments.as_json(results_document(comparisons))
        files.write_text(results, document + "\n", overwrite=overwrite)
    save_report(comparisons, report, overwrite=args.overwrite)
    if args.json:
        print(document)
    arguments.tell(f"Wrote {report}, {results} and the agents in {out / 'agents'}")


def _folders(args: argparse.Namespace, root: Path) -> dict[int, Path]:
    """Return where the agent of each training seed goes."""
    count = whole_number("--seeds", 1 if args.seeds is None else args.seeds, at_least=1)
    more = range(args.seed + 1, args.seed + count)
    return {args.seed: root / args.algo} | {s: root / f"{args.algo}-seed-{s}" for s in more}


def _options(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options for training and for evaluation, which share no part of a record."""
    options = arguments.environment_options(args)
    if not isinstance(options.get("wind"), str):
        return options, options
    if "wind_part" in options:
        raise ValueError("benchmark splits the record itself; leave out --wind-part.")
    return options | {"wind_part": "training"}, options | {"wind_part": "evaluation"}


def _check(
    args: argparse.Namespace, folders: dict[str, dict[int, Path]], training: Any, evaluation: Any
) -> None:
    """Find every mistake before minutes of training."""
    from windgym.agents.recipe import recipe
    from windgym.agents.storage import claim
    from windgym.agents.training import planned_card
    from windgym.evaluation.compare import runnable_baselines
    from windgym.evaluation.runnable_policies import RANDOM
    from windgym.simulation.build import build

    if args.episodes is not None:
        whole_number("--episodes", args.episodes, at_least=1)
    for env_id, by_seed in folders.items():
        build(env_id, evaluation)
        if args.against is not None:
            rows = [args.algo, *runnable_baselines(env_id, evaluation), RANDOM]
            one_of(f"row of {env_id} to compare against", args.against, rows)
        adjusted = arguments.training(args)
        settings = recipe(env_id, args.algo, scenario=training.get("scenario"), **adjusted)
        planned_card(env_id, settings, args.seed, training)
        for folder in by_seed.values():
            claim(folder, overwrite=args.overwrite)


def _compared(
    args: argparse.Namespace, env_id: str, agents: list[Any], options: dict[str, Any]
) -> "Comparison":
    from windgym.evaluation.compare import compare, runnable_baselines
    from windgym.evaluation.runnable_policies import RANDOM

    def run(options: dict[str, Any], *more: str, against: str | None = None) -> "Comparison":
        names = [*runnable_baselines(env_id, options), *more]
        policies = {args.algo: agents, **{name: name for name in names}}
        chosen = {"episodes": args.episodes, "seed": args.seed, "against": against}
        return compare(env_id, policies, **chosen, **options)

    arguments.tell(f"Comparing on {env_id}")
    result, in_field = run(options, RANDOM, against=args.against), _field_options(env_id, options)
    if in_field is None:
        return result
    arguments.tell(f"Comparing on {env_id} in the field")
    try:
        return dataclasses.replace(result, field=run(in_field))
    except ValueError as error:  # the result that was asked for still stands
        arguments.tell(f"The agent cannot be scored in the field. {error}")
        return result


def _field_options(env_id: str, options: dict[str, Any]) -> dict[str, Any] | None:
    """Return the same options in `field`, if these have neither noise nor delay."""
    from windgym.simulation.build import build

    simulator = build(env_id, options)
    task = simulator.task
    if task.in_field or simulator.noise or simulator.delay or "field" not in task.scenarios:
        return None
    kept = {name: value for name, value in options.items() if name not in ("noise", "delay")}
    return kept | {"scenario": "field"}
