"""Each room has one job and few files, and imports point one way."""

import ast
import graphlib

import pytest

from companion import ROOT

PACKAGE = ROOT / "python/wimaxbr"
LAYERS = [
    ["phy", "install"],
    ["mac", "detect"],
    ["node"],
    ["sim", "io"],
    ["live"],
    ["blocks"],
    ["flowgraphs", "evaluate"],
    ["cli"],
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}
ROOMS = sorted({path.parent for path in PACKAGE.glob("*/**/*.py")})


def imports():
    """Each file's path within the package, with each dotted name that it imports."""
    for path in PACKAGE.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield path.relative_to(PACKAGE), f"{prefix}{alias.name}".split(".")


def users_of(*packages):
    return {path.parts[0] for path, name in imports() if name[0] in packages}


def test_every_part_has_a_layer():
    assert {room.name for room in ROOMS if room.parent == PACKAGE} == set(RANKS)


def test_no_part_imports_a_higher_one():
    edges = {(p.parts[0], name[1]) for p, name in imports() if name[0] == "wimaxbr" and name[1:]}
    assert len(edges) > 20
    assert [(a, b) for a, b in edges if RANKS[a] < RANKS.get(b, 0)] == []


def test_rooms_import_each_other_in_no_cycle():
    """A room and the rooms within it count as one, since its `__init__` gathers their names."""
    graph = {room: set() for room in ROOMS}
    for path, name in imports():
        source = (PACKAGE / path).parent
        named = [PACKAGE.parent.joinpath(*name[:end]) for end in range(len(name), 1, -1)]
        target = next((room for room in named if room in graph), source)
        if not source.is_relative_to(target) and not target.is_relative_to(source):
            graph[source].add(target)
    assert sum(map(len, graph.values())) > 40
    graphlib.TopologicalSorter(graph).prepare()


def test_only_blocks_and_flowgraphs_import_gnu_radio():
    assert users_of("gnuradio", "pmt", "PyQt5") == {"blocks", "flowgraphs"}


def test_only_live_has_sockets():
    assert users_of("zmq", "socket") == {"live"}


def test_an_underscore_keeps_a_name_within_its_file():
    assert [path.name for path in PACKAGE.rglob("_[!_]*.py")] == []
    borrowed = [
        (str(path), name[-1])
        for path, name in imports()
        if name[0] == "wimaxbr" and name[-1].startswith("_")
        if not name[-1].endswith(("__", "_kernels"))
    ]
    assert borrowed == []


@pytest.mark.parametrize("room", ROOMS, ids=lambda room: str(room.relative_to(PACKAGE)))
def test_a_room_states_its_job_and_stays_small(room):
    assert ast.get_docstring(ast.parse((room / "__init__.py").read_text()))
    files = [path for path in room.glob("*.py") if path.name != "__init__.py"]
    assert len(files) <= (24 if room.name in ("cli", "phy") else 12)
