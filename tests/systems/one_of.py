"""Running many laws through one compiled program."""

import jax
import jax.numpy as jnp

from windgym.control.law import Law


class OneOf(Law):
    """Runs every law and applies the command of one. Which one is data, so it costs no compile."""

    laws: tuple
    chosen: float

    def start(self, task, readings):
        return tuple(law.start(task, readings) for law in self.laws)

    def act(self, task, state, readings):
        steps = [law.act(task, own, readings) for law, own in zip(self.laws, state, strict=True)]
        states, commands = zip(*steps, strict=True)
        chosen = jnp.asarray(self.chosen, jnp.int32)
        return states, tuple(jnp.stack(entry)[chosen] for entry in zip(*commands, strict=True))


def one_of(law, others):
    """Return `law` among one law of each kind in `others`. Laws of a kind differ only in gains."""
    by_kind = {jax.tree.structure(each): each for each in (*others, law)}
    return OneOf(tuple(by_kind.values()), float(list(by_kind).index(jax.tree.structure(law))))
