"""Read and write ROS parameter files, and read `name:=value` overrides."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.share import config_folder

MAX_BYTES = 1_000_000
MAX_ENTRIES = 100_000  # Aliases let a small file unfold without end.
NODE_NAME = "lin_dbscan"
SECTION = "ros__parameters"
# ROS itself puts these in every node's dump.
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")


class Loader(yaml.SafeLoader):
    """YAML as ROS reads it: `1e-2` is a number. A key given twice is refused, not overwritten."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise InputError(f"line {key.start_mark.line + 1}: {key.value} is set twice")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 would read 1:30 as ninety, in base 60.
Loader.yaml_implicit_resolvers = {
    first: [(tag, re.compile(f"(?!.*:)(?:{rule.pattern})", rule.flags)) for tag, rule in rules]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?((\d+\.?\d*|\.\d+)[eE][-+]?\d+|\.\d+)$"),
    list("-+.0123456789"),
)


def presets() -> dict[str, Path]:
    """The shipped presets' files, by name."""
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}


def find_file(source: str | PathLike[str]) -> Path:
    """The file that a preset's name, or a path, stands for."""
    known = presets()
    if isinstance(source, str) and source in known:
        return known[source]
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{source} is neither a file nor a preset ({', '.join(known)})")
    return path


def read_file(path: Path, node_name: str = "") -> dict[str, Any]:
    """The values that a file gives this node, by dotted name, not yet checked.

    The file may be keyed by `/**` or by node name, or be a bare mapping of parameters. The node's
    full name, where it is known, chooses among the sections of a file for several nodes.
    """
    nodes = _sections(path)
    sections = _ours(list(nodes), node_name)
    return {name: value for node in sections for name, value in nodes[node].items()}


def namespaces_in(path: Path) -> set[str]:
    """The namespaces, such as /robot1, for which a file has a section that could be ours."""
    return _namespaces(_sections(path))


def mismatch(path: Path, node_name: str) -> str:
    """A warning if ROS would give a node nothing of a file, which it does in silence."""
    keys = list(_sections(path))
    if any(key and _matches(key, node_name) for key in keys):
        return ""
    has = f"its sections are for {', '.join(keys):.200}" if any(keys) else f"it has no {SECTION}"
    return f"{path} sets nothing for {node_name}: {has}. Key it by /** or by that name"


def _sections(path: Path) -> dict[str, dict[str, Any]]:
    """Each section's values, by its key. A bare mapping of parameters has the key ""."""
    entries = list(_flatten(_parse(_read_text(path)), (), iter(range(MAX_ENTRIES))))
    if not entries:
        raise InputError("it holds no parameters")
    nodes: dict[str, dict[str, Any]] = {}
    for keys, value in entries:
        start = keys.index(SECTION) + 1 if SECTION in keys else 0
        node = nodes.setdefault("/".join(keys[: max(start - 1, 0)]) if start else "", {})
        name = ".".join(keys[start:])
        if name in node:
            raise InputError(f"{name} is set twice")
        if name:
            node[name] = value
    if len(nodes) > 1 and nodes.get(""):
        raise InputError(f"{next(iter(nodes['']))} stands outside {SECTION}: check its indent")
    return nodes


def without_ros_own(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the parameters that every ROS node has."""
    return {name: value for name, value in values.items() if name.partition(".")[0] not in ROS_OWN}


def parse_override(text: str) -> tuple[str, Any]:
    """Split `name:=value`, and read the value as YAML, as `ros2 run -p` does."""
    name, separator, value = text.partition(":=")
    if not separator or not name.strip():
        raise InputError(f"{text!r} is not of the form name:=value")
    try:
        return name.strip(), _parse(value) if value.strip() else ""
    except InputError as error:
        raise InputError(f"{text!r}: {error}") from None


def format_file(values: Mapping[str, Any]) -> str:
    """The text of a parameter file that the node loads under any name or namespace."""
    tree: dict[str, Any] = {}
    for name, value in values.items():
        if value == ():  # ROS refuses an empty list.
            continue
        group, _, member = name.rpartition(".")
        branch = tree.setdefault(group, {}) if group else tree
        branch[member] = list(value) if isinstance(value, tuple) else value
    return yaml.safe_dump({"/**": {SECTION: tree}}, sort_keys=False)


def _ours(nodes: list[str], node_name: str) -> list[str]:
    """Which of a file's sections are for this node. Named ones come last, and so win."""
    wildcards = [node for node in nodes if node.endswith("*") or not node]
    named = [node for node in nodes if node not in wildcards]
    ours = [node for node in named if node.rpartition("/")[2] == NODE_NAME]
    if node_name:
        wildcards = [node for node in wildcards if not node or _matches(node, node_name)]
        # Beside a general section, another namespace's is for another robot.
        if wildcards and node_name.count("/") > 1:
            ours = [node for node in ours if not _namespaces([node])]
        ours = [node for node in named if _matches(node, node_name)] or ours
    elif len(_namespaces(wildcards + ours)) > 1:
        ours = [node for node in wildcards + ours if _namespaces([node])]
    if not ours and not wildcards:
        ours = named  # The node may have been renamed.
    if len(ours) > 1:
        raise InputError(f"it has sections for {', '.join(ours)}: keep one, or key it by /**")
    return wildcards + ours


def _namespaces(keys: Iterable[str]) -> set[str]:
    parts = [key.strip("/").rpartition("/") for key in keys]
    fixed = [space.partition("*")[0] for space, _, node in parts if node in ("*", "**", NODE_NAME)]
    return {"/" + "/".join(filter(None, space.split("/"))) for space in fixed if space}


def _matches(key: str, node_name: str) -> bool:
    """Whether a section's key covers a node: `*` is one part of its name, and `**` any number."""
    wild = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    pattern = "".join(wild.get(part, re.escape(f"/{part}")) for part in key.split("/") if part)
    return re.fullmatch(pattern, node_name) is not None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or "it cannot be read") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES:,} bytes, too large for a parameter file")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    # Names and numbers are ASCII, so a comment saved in a Windows code page does no harm.
    return raw.decode("utf-8-sig", errors="replace")


def _parse(text: str) -> Any:
    try:
        return yaml.load(text, Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {error.problem}") from None
    except Exception as error:  # PyYAML lets the errors of int(), date() and recursion through.
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None


def _flatten(
    tree: Any, keys: tuple[str, ...], budget: Iterator[int]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    if next(budget, None) is None or len(keys) > 32:
        raise InputError("it is nested too deeply, or has too many entries")
    if isinstance(tree, dict):
        for key, branch in tree.items():
            yield from _flatten(branch, (*keys, str(key)), budget)
    elif isinstance(tree, list) and any(isinstance(item, list | dict) for item in tree):
        raise InputError(f"{'.'.join(keys) or 'it'} is a nested list, which ROS does not allow")
    elif keys:
        yield keys, tree
