"""The generated pages of docs/. Each benchmark rewrites its own section and leaves the rest."""

import re
from collections.abc import Collection

from benchmarks.harness.data import ROOT
from benchmarks.harness.machine import describe_machine

DOCS = ROOT / "docs"
MARK = re.compile(r"^<!-- benchmark (\w+), order (-?\d+) -->\n", re.MULTILINE)
HEAD = """# {title}

`python -m benchmarks` writes this page, and `python -m benchmarks NAME` one section of it. Both
need the `all` and `test` extras, and the public data in the folder that `LIN_DBSCAN_DATA` names.
Our kernels may use AVX2 at most, even on a wider processor, unless a figure says otherwise.
On a shared virtual machine, times swing twofold with the host's other load. Ratios swing too,
because our kernels, which keep a core's vector units and memory busy, lose more than their peers.

{machine}
"""


def write_section(page: str, name: str, order: int, text: str, names: Collection[str]) -> None:
    """Put `text` on the page as benchmark `name`'s section, and drop those not among `names`."""
    path = DOCS / f"{page}.md"
    machine = f"Measured on: {describe_machine()}"
    head, *parts = MARK.split(path.read_text("utf-8") if path.exists() else "")
    sections = {
        old_name: (int(old_order), old_text.strip())
        for old_name, old_order, old_text in zip(parts[::3], parts[1::3], parts[2::3])
        if old_name in names
    }
    if (earlier := re.search("^Measured on: .*", head, re.MULTILINE)) and earlier[0] != machine:
        for old_name, (old_order, old_text) in sections.items():
            if "\nMeasured on: " not in old_text:  # It stays true to the machine that gave it.
                sections[old_name] = (old_order, f"{old_text}\n\n{earlier[0]}")
    sections[name] = (order, f"{text.strip()}\n\nRerun: `python -m benchmarks {name}`")

    blocks = [HEAD.format(title=page.capitalize(), machine=machine)]
    for each, (place, body) in sorted(sections.items(), key=lambda item: (item[1][0], item[0])):
        blocks.append(f"<!-- benchmark {each}, order {place} -->\n{body}\n")
    DOCS.mkdir(exist_ok=True)
    path.write_text("\n".join(blocks), "utf-8")
