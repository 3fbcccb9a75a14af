"""Write the leaderboard into the docs: `python scripts/leaderboard_page.py [FOLDER]`.

Given the folder of a `windgym benchmark --all`, it first ships that run's field agents and results.
A test fails while a page differs from what this script would write.
"""

import re
import runpy
import sys
from collections import Counter
from pathlib import Path

from windgym import agents
from windgym.agents.storage import pretrained_path
from windgym.core import registry
from windgym.core.jobs import finished_jobs
from windgym.core.threads import usable_cores
from windgym.evaluation.leaderboard import cells, tables
from windgym.evaluation.leaderboard.folder import JOBS, RESULTS, Folder
from windgym.evaluation.leaderboard.page import front_axes, save_leaderboard_report
from windgym.evaluation.leaderboard.plan import shipped_jobs
from windgym.evaluation.leaderboard.results import (
    FIELD,
    PUBLISHED,
    VARIATIONS,
    Leaderboard,
    Standing,
    read_leaderboard,
)
from windgym.evaluation.leaderboard.trials import SHIPPED, Protocol
from windgym.report.canvas import house_style

ROOT = Path(__file__).parents[1]
PICTURED = "WindDFIG-MPPT-v0"
PAST = {"wins": "won", "ties": "tied", "loses": "lost", "undecided": "undecided"}
markdown_table = runpy.run_path(str(ROOT / "scripts" / "environment_pages.py"))["table"]


def ship(out: Path) -> None:
    """Ship seed 0 of each `best:field` that the folder holds, score it so, and publish."""
    board, done = read_leaderboard(out / RESULTS), finished_jobs(out / JOBS)
    if board.options:
        sys.exit(f"The published leaderboard has no options, unlike {out / RESULTS}.")
    for env_id in registry.environments():
        scored = board.envs[env_id].references if env_id in board.envs else ()
        if lacking := [scenario for scenario in tables.SCENARIOS if scenario not in scored]:
            sys.exit(f"{out / RESULTS} lacks the baselines of {env_id} in {lacking[0]}.")
    first = {env_id: f"{env_id}/best-{FIELD}/seed-0" for env_id in board.envs}
    if trained := {env_id: name for env_id, name in first.items() if name in done}:
        protocol = Protocol(**next(iter(done.values()))[0]["protocol"])
        folder, jobs = Folder(out, protocol), []
        for env_id, name in trained.items():
            agent = agents.load(folder.jobs / name)
            agents.save(agent, pretrained_path(env_id, FIELD), overwrite=True)
            jobs += shipped_jobs(env_id, protocol, FIELD, list(protocol.conditions(env_id, FIELD)))
        folder.reopen(jobs)
        board, failures = folder.run(jobs, workers=usable_cores())
        save_leaderboard_report(board, folder.report, overwrite=True)
        if failures:
            sys.exit(f"See {', '.join(map(str, failures))}")
    board.save(PUBLISHED, overwrite=True)


def markdown(table: tables.Table) -> list[str]:
    rows = ([f"**{name}**" if name in table.marked else name, *rest] for name, *rest in table.rows)
    note = [table.note] if table.note else []
    return [f"## {table.title}", *note, markdown_table(next(rows), rows)]


def told(verdicts: Counter[str]) -> str:
    words = Counter(verdict.partition(":")[0] for verdict in verdicts.elements())
    behind = f" ({verdicts[cells.BEHIND]} behind)" * (cells.BEHIND in verdicts)
    counted = (
        f"{words[w]} {past}" + behind * (w == "ties") for w, past in PAST.items() if words[w]
    )
    return ", ".join(counted) or "-"


def headline(board: Leaderboard) -> str:
    """Return the outcomes of each agent that most ids have: the field's first, shipped first."""
    counts: dict[str, dict[str, Counter[str]]] = {}
    for condition in (c for c in tables.TITLES if c not in VARIATIONS):
        for standing in board.envs.values():
            for name in tables.agents(standing, condition):
                own = counts.setdefault(name, {}).setdefault(condition, Counter())
                own[cells.full_verdict(standing, name, condition)] += 1
    names = [n for n in counts if max(map(Counter.total, counts[n].values())) > len(board.envs) / 2]
    names.sort(key=lambda name: (not name.endswith(FIELD), name not in SHIPPED.values(), name))
    shown = [c for c in tables.TITLES if any(c in counts[name] for name in names)]
    rows = ([f"`{n}`", *(told(counts[n].get(c, Counter())) for c in shown)] for n in names)
    return markdown_table(["Ids", *(tables.TITLES[c] for c in shown)], rows)


def shipped_agents(board: Leaderboard) -> str:
    """Return the overview of the shipped agents alone, with a link to each id's page."""
    envs = {}
    for env_id, standing in board.envs.items():
        rows = {n: row for n, row in standing.rows.items() if is_law_or_shipped(n, standing)}
        envs[f"[{env_id}](leaderboard/{env_id}.md)"] = standing._replace(rows=rows)
    overview = tables.overview(board._replace(envs=envs))
    return "\n\n".join(part for table in overview for part in markdown(table))


def is_law_or_shipped(name: str, standing: Standing) -> bool:
    return name in (*SHIPPED.values(), *standing.references.values())


def page_of(env_id: str, standing: Standing, board: Leaderboard) -> str:
    parts = [
        f"# {env_id}",
        "<!-- Written by scripts/leaderboard_page.py. -->",
        f"Every agent and baseline on [this environment](../environments/{env_id}.md), best first. "
        "Agents are in bold. A lead is the paired difference in reward, with its interval. "
        "[The leaderboard](../leaderboard.md) gives the names and the method.",
    ]
    pictured = pictured_scenario(board) if env_id == PICTURED else None
    for condition in (c for c in tables.TITLES if c in standing.references):
        parts += (part for one in tables.tables_in(standing, condition) for part in markdown(one))
        if condition == pictured:
            parts.append("![Capture against chattering](../front.png)")
    learned = {n: row for c in tables.SCENARIOS for n, row in tables.agents(standing, c).items()}
    made = [[n, cells.corrected_law(row), f"`{row.command}`"] for n, row in learned.items()]
    heading = ["agent", "corrects", "its first seed was trained by"]
    parts += markdown(tables.Table("The agents", [heading, *made])) if made else []
    return "\n\n".join(parts) + "\n"


def pictured_scenario(board: Leaderboard) -> str | None:
    return next((c for c in tables.SCENARIOS if tables.front_rows(board.envs[PICTURED], c)), None)


def pages() -> dict[Path, str]:
    """Return each id's page, and the others with the parts between markers written afresh."""
    board = read_leaderboard(PUBLISHED)
    parts = {"headline": headline(board), "summary": shipped_agents(board)}
    marked = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.S)

    def filled(match: re.Match[str]) -> str:
        return f"<!-- {match[1]} -->\n\n{parts[match[1]]}\n\n<!-- end -->"

    paths = (ROOT / "README.md", ROOT / "docs" / "leaderboard.md")
    return {path: marked.sub(filled, path.read_text("utf-8")) for path in paths} | {
        ROOT / "docs" / "leaderboard" / f"{env_id}.md": page_of(env_id, standing, board)
        for env_id, standing in board.envs.items()
    }


def draw_front(board: Leaderboard) -> None:
    scenario = pictured_scenario(board)
    if scenario is None:
        print(f"{PICTURED} has no front, so docs/front.png still shows an earlier run's.")
        return
    with house_style():
        figure = front_axes(board.envs[PICTURED], scenario).get_figure(root=True)
        figure.savefig(ROOT / "docs" / "front.png", dpi=120)


if __name__ == "__main__":
    if sys.argv[1:]:
        ship(Path(sys.argv[1]))
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
    draw_front(read_leaderboard(PUBLISHED))
