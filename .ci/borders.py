"""The two rules on imports that ruff and import-linter can't see.

No module imports another's `_name`, and no package's `__init__` is part of an import circle.
"""

import ast
import sys
from pathlib import Path

import grimp

PACKAGE = "graspopt"


def private_imports(modules):
    for path in sorted(Path(PACKAGE).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                private = alias.name.startswith("_") and not alias.name.endswith("__")
                if private and f"{node.module}.{alias.name}" not in modules:
                    yield f"{path}:{node.lineno}: imports {alias.name}, private to {node.module}"


def circles_through_packages(graph):
    for package in sorted(filter(graph.find_children, graph.modules)):
        for imported in sorted(graph.find_modules_directly_imported_by(package)):
            if chain := graph.find_shortest_chain(imported, package):
                yield f"import circle: {' -> '.join([package, *chain])}"


if __name__ == "__main__":
    sys.path.insert(0, "")
    graph = grimp.build_graph(PACKAGE, cache_dir=None)
    faults = [*private_imports(graph.modules), *circles_through_packages(graph)]
    sys.exit("\n".join(faults) or None)
