"""An SB3 model in an agent's folder, or in a zip of its own."""

import copy
import json
from pathlib import Path
from typing import Any

from windgym.adapters.spaces import SCALES
from windgym.agents.agent import Agent
from windgym.agents.card import CARD, FORMAT, MODEL, WHAT, Card, read_card, read_curve
from windgym.agents.curve import Curve, curve_of_sb3
from windgym.core import stored
from windgym.core.versions import versions
from windgym.policies.adapted import Adapted, adapted
from windgym.policies.finite import require_finite_policy
from windgym.policies.network import network_of
from windgym.policies.sb3_interface import (
    MissingWrappers,
    origin_of,
    origin_of_env,
    remember,
    remembered_chain,
    was_normalised,
)
from windgym.policies.sb3_statistics import STATISTICS, chain_beside, chain_in
from windgym.policies.sb3_zip import load_zip
from windgym.policies.transforms import Chain, Normalisation
from windgym.policies.wrappers import Wrappers
from windgym.simulation.simulator import Simulator


def as_agent(model: Any) -> Agent:
    """Return an SB3 model's deterministic policy as plain numbers."""
    policy = _to_save(model)
    network = network_of(policy.policy_inside, policy.interface.chain)
    if network is None:
        raise ValueError(
            "Weights hold only a plain perceptron, normalised at most once and with no wrapper "
            "that stacks frames. Save this model in a folder."
        )
    return Agent(network, _card_of(policy))


def _to_save(given: Any) -> Adapted:
    """Return a model, or a pair of it and an environment, with the id that its card needs."""
    policy = adapted(given, None, None)
    if policy.interface.env:
        return policy
    if isinstance(given, tuple) and (origin := origin_of_env(given[1])):
        return Adapted(policy.policy_inside, origin._replace(chain=policy.interface.chain))
    raise ValueError(
        "Nothing tells on which of windgym's environments this model was trained. Give the pair "
        "(model, env), with an environment that is made and wrapped like that one."
    )


def _card_of(policy: Adapted) -> Card:
    """Return the card that `train` gave a model, unless it has learned since, or else a new one."""
    model, interface, env_id = policy.policy_inside, policy.interface, str(policy.interface.env)
    earlier, steps = getattr(model, "windgym_card", None), model.num_timesteps
    if earlier and earlier["steps"] == steps and remembered_chain(model) is not None:
        card = Card.of(earlier, "The model")
    else:
        card = Card(env_id, {}, {}, type(model).__name__.lower(), steps, model.seed, versions())
    return card._replace(
        env=env_id,
        options=interface.options,
        interface=interface.meaning,
        curve=learning_curve(model),
    )


def learning_curve(model: Any) -> Curve:
    """Return that of the model's card, unless it has learned since."""
    card = getattr(model, "windgym_card", None) or {}
    is_current = card.get("steps") == model.num_timesteps
    return (is_current and read_curve(card.get("curve", ()))) or curve_of_sb3(model)


def save_model(given: Any, folder: Path) -> None:
    policy = _to_save(given)
    card, chain = _card_of(policy), policy.interface.chain
    model = copy.copy(policy.policy_inside)
    require_finite_policy(model, "The model")
    model.windgym_card = card.to_dict()
    remember(model, chain)
    model.save(folder / MODEL)
    stored.write(folder / CARD, card.to_dict(), overwrite=False)
    wrapper = model.get_vec_normalize_env()
    statistics = Normalisation.of(wrapper)
    if statistics and Chain((statistics,)).to_list()[0] in chain.to_list():
        wrapper.save(str(folder / STATISTICS))  # for SB3's own VecNormalize.load


def load_model(archive: Path, *, to_train: bool) -> Any:
    """Return an SB3 model, with what `save` wrote in or beside its zip."""
    model = load_zip(archive, to_train=to_train)
    if hasattr(model, "windgym_card"):
        Card.of(stored.parse(json.dumps(model.windgym_card), archive, WHAT, FORMAT), archive)
    if hasattr(model, "windgym_wrappers"):
        remembered_chain(model, archive)  # for its errors to name the file
        return model
    card = read_card(archive.with_name(CARD)) if archive.name == MODEL else None
    # A card without scales was written beside a zip that holds no wrappers, and often no card.
    if card and SCALES not in card.interface and card.steps == model.num_timesteps:
        model.windgym_card = card.to_dict()
        remember(model, chain_in(archive.with_name(STATISTICS)))
    return model


def behind_its_wrappers(
    archive: Path, model: Any, env_id: str | None, simulator: Simulator | None, env: Any = None
) -> Adapted:
    """Put a zip's model behind its wrappers. Where no file tells them, those of `env` may."""
    origin = origin_of(model)
    if env_id and simulator:
        origin.check(env_id, origin.fitted(simulator).task)
    try:
        chain, notes = remembered_chain(model), tuple[str, ...]()
        if chain is None:
            chain, notes = chain_beside(archive, model)
        given = model
        if chain is not None:
            given = Adapted(model, origin._replace(chain=chain, notes=notes))
        policy = adapted(given, env_id, simulator)
    except MissingWrappers as missing:
        if not _may_have_trained(env, model):
            plain = ", or is None if there were no wrappers" if origin.env else ""
            raise ValueError(
                f"{archive}: {missing.args[0]} To state its wrappers, run windgym.agents.save(("
                f"{str(archive)!r}, env), {f'{archive.stem}-agent'!r}) and use that folder. There "
                f"env is made and wrapped as in training{plain}; see docs/own-model.md."
            ) from None
        policy = adapted((model, env), env_id, simulator)
    remember(model, policy.interface.chain)
    return policy


def _may_have_trained(env: Any, model: Any) -> bool:
    """Return whether `env` has wrappers, and a `VecNormalize` just if the model records one."""
    from stable_baselines3.common.vec_env import unwrap_vec_normalize

    if Wrappers(env).chain().is_empty:
        return False
    return was_normalised(model) == (unwrap_vec_normalize(env) is not None)
