"""import-linter forbids circles among a folder's members, but sees none that passes through its `__init__.py`."""

import grimp
import pytest


@pytest.mark.parametrize("package", ["instances", "solver", "runner", "results"])
def test_no_file_is_in_an_import_circle(package):
    graph = grimp.build_graph(package, cache_dir=None)  # with imports in functions and under TYPE_CHECKING
    circles = [
        (module, *chain)
        for module in sorted(graph.modules)
        for imported in graph.find_modules_directly_imported_by(module)
        if imported != module and (chain := graph.find_shortest_chain(imported, module))
    ]
    assert circles == []
