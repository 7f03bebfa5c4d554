"""Imports point one way."""

import ast

from companion import ROOT

PACKAGE = ROOT / "python/wimaxbr"
LAYERS = [
    ["phy"],
    ["mac", "detect"],
    ["node", "sim", "io"],
    ["blocks"],
    ["flowgraphs", "evaluate"],
    ["cli"],
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports_by_part():
    for path in PACKAGE.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield path.relative_to(PACKAGE).parts[0], f"{prefix}{alias.name}.".split(".")


def test_no_part_imports_a_higher_one_and_peers_do_not_import_each_other_both_ways():
    edges = {
        (part, name[1])
        for part, name in imports_by_part()
        if name[0] == "wimaxbr" and name[1] in RANKS
    }
    assert len(edges) > 20
    assert [(a, b) for a, b in edges if RANKS[a] < RANKS[b] or (a != b and (b, a) in edges)] == []


def test_only_blocks_and_flowgraphs_import_gnu_radio():
    users = {part for part, name in imports_by_part() if name[0] in ("gnuradio", "pmt", "PyQt5")}
    assert users == {"blocks", "flowgraphs"}
