"""Which of a user's files belong to a solver or a heuristic."""

import pytest

from instances import InputError
from instances.user_code import read_user_code


def read(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    return read_user_code(str(folder / "main.py"), "solve")


def test_modules_are_found_through_each_other_and_through_packages(tmp_path):
    files = {
        "main.py": b"import math, importlib\ndef solve(n, r):\n    import a\n    importlib.import_module('bare.d')\n",
        "a.py": b"import main\nfrom package import b\n",
        "package/__init__.py": b"",
        "package/b.py": b"from . import c\n",
        "package/c.py": b"# coding: koi8-r\nWORD = '\xd3\xc5\xd4\xd8'\n",
        "package/unused.py": b"",
        "bare/d.py": b"def broken(:\n",
    }
    modules = dict(read(tmp_path, files).modules)
    assert set(modules) == set(files) - {"main.py", "package/unused.py"}
    assert "\u0441\u0435\u0442\u044c" in modules["package/c.py"]


def test_a_module_that_is_no_text_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.py: Python cannot decode it"):
        read(tmp_path, {"main.py": b"import a\nsolve = a.solve\n", "a.py": b"\xff\xfe\xfd"})
