"""Python that repeats a result. A user's words enter it only through `repr`."""

from windgym.evaluation.paired_results import PairedResults
from windgym.evaluation.policy_result import PolicyResult
from windgym.report.document import Block, Code, Heading, Text


def repeat_blocks(function: str, comparison: PairedResults, *more: str) -> list[Block]:
    replay = f'env.reset(seed={comparison.seed}, options={{"evaluation_episode": i}})'
    return [
        Heading("Repeat it"),
        Text(f"Options not named here had their defaults. {replay} replays episode i."),
        Code(snippet(function, comparison, *more)),
    ]


def snippet(function: str, comparison: PairedResults, *more: str) -> str:
    """Return a call of `windgym.<function>`, with `more` lines among its arguments."""
    rows = [f"{name!r}: {_given(result)}" for name, result in comparison.policies.items()]
    options = dict(comparison.options)
    if any(result.at_own_period for result in comparison.policies.values()):
        del options["control_period"]  # which would bind those too
    lines = [
        f"{comparison.env!r},",
        *block("", rows),
        *more,
        *[f"against={comparison.against!r},"] * comparison.against_given,
        f"episodes={comparison.episodes},",
        f"seed={comparison.seed},",
        *(
            f"{name}={missing(value)}" if name in comparison.described else f"{name}={value!r},"
            for name, value in options.items()
        ),
    ]
    body = "".join(f"    {line}\n" for line in lines)
    return f"import windgym\n\nresult = windgym.{function}(\n{body})\nprint(result)"


def _given(result: PolicyResult) -> str:
    if not result.seeds:
        return f"{result.source!r}," if result.source else missing("your own object")
    sources = [seed.source for seed in result.seeds]
    return f"{sources!r}," if all(sources) else missing(f"your list of {len(sources)} agents")


def block(prefix: str, entries: list[str]) -> list[str]:
    """Return the lines of a dictionary among the arguments."""
    return [prefix + "{", *(f"    {entry}" for entry in entries), "},"]


def missing(description: str) -> str:
    """Return a blank for the user to fill in, where a result holds only words for an object."""
    return f"...,  # {repr(description)[1:-1]}"
