"""Write the tables of docs/parameters.md and docs/topics.md from the code's declarations.

With --check, change nothing, and fail if a page is out of date.
"""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from lin_dbscan_ros.params import DECLARATIONS, Params
from lin_dbscan_ros.params.declaration import Declaration, Value
from lin_dbscan_ros.params.files import presets
from lin_dbscan_ros.ros.topics import TOPICS

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- scripts/reference.py writes the rest of this page. -->\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def literal(value: Value) -> str:
    return f"`{json.dumps(value)}`"


def allowed(declaration: Declaration) -> str:
    if declaration.low is None:
        return ", ".join(f"`{choice}`" for choice in declaration.choices)
    return f"{declaration.low:.12g} to {declaration.high:.12g} {declaration.unit}".strip()


def parameter_tables() -> str:
    others = {name: Params.load(name).values() for name in presets()}

    def row(each: Declaration) -> list[str]:
        changed = ", ".join(
            f"{preset} {literal(values[each.name])}"
            for preset, values in others.items()
            if values[each.name] != each.default
        )
        return [f"`{each.name}`", literal(each.default), allowed(each), each.description, changed]

    header = ["Name", "Default", "Range", "Meaning", "Other presets"]
    groups: dict[str, list[list[str]]] = {}
    for each in DECLARATIONS.values():
        groups.setdefault(each.name.rpartition(".")[0] or "Core", []).append(row(each))
    return "".join(f"\n## {name}\n\n{table(header, rows)}" for name, rows in groups.items())


def topic_tables() -> str:
    text = ""
    for direction, title in (("in", "Subscribed"), ("out", "Published")):
        rows = [
            [f"`{topic.name}`", f"`{topic.type}`", str(topic.qos), topic.description]
            for topic in TOPICS
            if topic.direction == direction
        ]
        text += f"\n## {title}\n\n{table(['Topic', 'Type', 'QoS', 'Content'], rows)}"
    return text


def main() -> int:
    for name, tables in (("parameters.md", parameter_tables()), ("topics.md", topic_tables())):
        old = (DOCS / name).read_text("utf-8")
        new = old.partition(MARK)[0] + MARK + tables
        if "--check" not in sys.argv:
            (DOCS / name).write_text(new, "utf-8")
        elif new != old:
            print(f"docs/{name} is out of date: run python scripts/reference.py", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
