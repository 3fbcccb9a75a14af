"""The few lines that `windgym benchmark` prints. Its report has the rest."""

from windgym.baselines.strongest import FIRST_ORDER
from windgym.evaluation.comparison import IN_THE_FIELD, TRIPPED, Comparison
from windgym.evaluation.display import Block, as_text
from windgym.evaluation.pairing import REWARD
from windgym.evaluation.runnable_policies import ZERO


def summary(result: Comparison, agent: str) -> str:
    """Return how an agent fared against the strongest baseline and sliding mode, with the means."""
    shown = list(dict.fromkeys([agent, *_opponents(result, agent), ZERO]))
    metrics = {REWARD, *(aspect.metric for aspect in result.aspects())}
    below = [TRIPPED] * any(result.rows[name].tripped for name in shown)
    if result.field:
        below += [IN_THE_FIELD, *_headlines(result.field, agent)]
    above = [result.title(), *_headlines(result, agent)]
    return as_text([Block(above, result.table(shown, metrics), below, headings=2)])


def _headlines(result: Comparison, agent: str) -> list[str]:
    return [result.verdict(agent, other).headline() for other in _opponents(result, agent)]


def _opponents(result: Comparison, agent: str) -> list[str]:
    first_order = result.best_baseline(lambda family: family == FIRST_ORDER)
    named = (result.against, result.best_sliding(), first_order, result.rows[agent].corrects)
    return [name for name in dict.fromkeys(named) if name in result.rows and name != agent]
