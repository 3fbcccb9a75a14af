"""`windgym benchmark`: the main job."""

import argparse
import contextlib
import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windgym.cli import arguments, benchmark_all
from windgym.cli.runs import new_run_folder
from windgym.core import files, limits, registry, stored
from windgym.core.errors import one_of, whole_number
from windgym.core.jobs import alone_in

if TYPE_CHECKING:
    from windgym.agents.recipe import Recipe
    from windgym.evaluation.comparison import Comparison

HELP = "train an agent, compare it with every baseline, and write a report"
_RESULTS, _REPORT, _AGENTS = "results.json", "report.html", "agents"

Agents = dict[str, dict[int, str]]
"""The relative path of each agent, by environment and training seed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "envs", nargs="*", metavar="ENV", help="default: WindDFIG-v0 and WindDFIG-MPPT-v0"
    )
    arguments.add_training(parser, action="append")
    arguments.add_seeds(parser, f"of training; default: 1, or {benchmark_all.SEEDS} with --all")
    arguments.add_against(parser)
    arguments.add_episodes(parser, f"default: 32, or {benchmark_all.EPISODES} with --all")
    arguments.add_seed(parser)
    arguments.add_out(parser)
    arguments.add_resume(parser)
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
    flagships = [env_id for env_id, entry in registry.environments().items() if entry.flagship]
    agents = {env_id: _agent_paths(args, env_id) for env_id in args.envs or flagships}
    planned = _planned(args, agents)
    out = files.as_folder(args.out or new_run_folder("benchmark"))
    args.after_interrupt = arguments.how_to_resume(args, out)
    with alone_in(out):
        work = _work_folder(args, out)
        if args.resume:
            _require_same(args, work, planned)
        document = _train_and_compare(args, work, agents)
        if work != out:
            files.move_together(work, out, _products(work), _products(out))
        _remove_empty_folders(out)
    if args.json:
        print(arguments.as_json(document))
    arguments.tell(f"Wrote {out / _REPORT}, {out / _RESULTS} and the agents in {out / _AGENTS}")


def _train_and_compare(args: argparse.Namespace, work: Path, agents: Agents) -> dict[str, Any]:
    from windgym.agents.training import train_seeds
    from windgym.evaluation.pages.comparison import save_report
    from windgym.evaluation.results import results_document
    from windgym.evaluation.summary import summary

    training, evaluation = _options(args)
    comparisons: list[Comparison] = []
    for env_id, paths in agents.items():
        settings, folders = _recipe(args, env_id), {s: work / path for s, path in paths.items()}
        trained = train_seeds(
            env_id, settings, folders, training, resume=args.resume, progress=True
        )
        comparisons.append(_compared(args, env_id, trained, evaluation))
        if not args.json:
            print(summary(comparisons[-1], args.algo), "", sep="\n", flush=True)
        # Written after each environment, so that an interruption loses only the one in hand.
        document = results_document(comparisons)
        with files.written_together(work, outdated=[_REPORT]) as new:
            stored.write(new / _RESULTS, document, overwrite=False)
    save_report(comparisons, work / _REPORT)
    return document


def _agent_paths(args: argparse.Namespace, env_id: str) -> dict[int, str]:
    given = 1 if args.seeds is None else args.seeds
    count = whole_number("--seeds", given, at_least=1, at_most=limits.SEEDS)
    first, more = f"{_AGENTS}/{env_id}/{args.algo}", range(args.seed + 1, args.seed + count)
    return {args.seed: first} | {seed: f"{first}-seed-{seed}" for seed in more}


def _work_folder(args: argparse.Namespace, out: Path) -> Path:
    """An earlier benchmark stays whole until the one that replaces it has ended."""
    unfinished = out / files.UNFINISHED
    for name in (_RESULTS, _REPORT):
        files.claim(out / name, overwrite=True)
    if args.overwrite and _products(unfinished) + _products(out):
        if begun := _products(unfinished):
            files.move_together(unfinished, unfinished, [], begun)
        return unfinished
    if _products(unfinished) + _products(out) and not args.resume:
        raise FileExistsError(
            f"{out} holds a benchmark. Go on with --resume, replace it with --overwrite, or choose "
            "another --out."
        )
    return unfinished if _products(unfinished) else out


def _products(folder: Path) -> list[str]:
    """Return the relative paths of all that a benchmark has made in a folder."""
    from windgym.agents.recipe import ALGORITHMS, BEST

    found = [name for name in (_RESULTS, _REPORT) if (folder / name).is_file()]
    for env_id in registry.environments():
        for path in sorted((folder / _AGENTS / env_id).glob("*")):
            if re.sub(r"-seed-\d+$", "", path.name) in (*ALGORITHMS, BEST):
                found.append(path.relative_to(folder).as_posix())
    return found


def _remove_empty_folders(out: Path) -> None:
    for root in (out / files.UNFINISHED, out):
        for folder in (
            *(root / _AGENTS / e for e in registry.environments()),
            root / _AGENTS,
            root,
        ):
            with contextlib.suppress(OSError):
                folder.rmdir()


def _require_same(args: argparse.Namespace, work: Path, planned: dict[str, Any]) -> None:
    """Refuse to resume another benchmark, before anything of it is replaced."""
    from windgym.agents.fingerprint import fingerprint
    from windgym.agents.run_folder import RunFolder

    products = _products(work)
    agents = [name for name in products if name not in (_RESULTS, _REPORT)]
    foreign = [name for name in agents if name not in planned] if agents else products
    if foreign:
        raise ValueError(
            f"{work / foreign[0]} is of another benchmark. Give that one's environments, "
            "algorithm and seeds, choose another --out, or replace it with --overwrite in place of "
            "--resume."
        )
    for name in agents:
        card, settings = planned[name]
        RunFolder(work / name, card, fingerprint(card, settings, _options(args)[0])).require_same()


def _options(args: argparse.Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options for training and for evaluation, which share no part of a record."""
    options = arguments.environment_options(args)
    if not isinstance(options.get("wind"), str):
        return options, options
    if "wind_part" in options:
        raise ValueError("benchmark splits the record itself; leave out --wind-part.")
    return options | {"wind_part": "training"}, options | {"wind_part": "evaluation"}


def _recipe(args: argparse.Namespace, env_id: str) -> "Recipe":
    from windgym.agents.training import recipe_under

    options, _ = _options(args)
    return recipe_under(env_id, args.algo, options, benchmark=True, **arguments.training(args))


def _planned(args: argparse.Namespace, agents: Agents) -> dict[str, Any]:
    """Return each agent's card and recipe by its path, and find every mistake before training."""
    if args.resume and (args.overwrite or not args.out):
        raise ValueError("--resume needs --out, and does not go with --overwrite.")
    if args.episodes is not None:
        whole_number("--episodes", args.episodes, at_least=1, at_most=limits.EPISODES)

    from windgym.agents.training import planned_card
    from windgym.baselines import names
    from windgym.evaluation.runnable_policies import RANDOM, ZERO
    from windgym.simulation.build import build

    (training, evaluation), planned = _options(args), {}
    for env_id, paths in agents.items():
        build(env_id, evaluation)
        if args.against is not None:
            known = [args.algo, *names(env_id), ZERO, RANDOM]
            one_of(f"policy of {env_id} to compare against", args.against, known)
        settings = _recipe(args, env_id)
        for seed, path in paths.items():
            planned[path] = planned_card(env_id, settings, seed, training), settings
    return planned


def _compared(
    args: argparse.Namespace, env_id: str, agents: list[Any], options: dict[str, Any]
) -> "Comparison":
    from windgym.evaluation.compare import compare
    from windgym.evaluation.runnable_policies import RANDOM, ZERO

    def run(options: dict[str, Any], *more: str, against: str | None = None) -> "Comparison":
        names = [*_opponents(args, env_id, options), ZERO, *more]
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


def _opponents(args: argparse.Namespace, env_id: str, options: dict[str, Any]) -> list[str]:
    """Return the default baselines, and the agent's base controller."""
    from windgym.evaluation.compare import runnable_baselines

    base = _recipe(args, env_id).residual
    return list(dict.fromkeys([*runnable_baselines(env_id, options), *filter(None, [base])]))


def _field_options(env_id: str, options: dict[str, Any]) -> dict[str, Any] | None:
    """Return the same options in `field`, if these have neither noise nor delay."""
    from windgym.simulation.build import build

    simulator = build(env_id, options)
    task = simulator.task
    if task.in_field or simulator.noise or simulator.delay or "field" not in task.scenarios:
        return None
    kept = {name: value for name, value in options.items() if name not in ("noise", "delay")}
    return kept | {"scenario": "field"}
