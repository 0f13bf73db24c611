import json

import pytest

import instances


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a JSON document, and keeps the note in `read.note`."""

    def put(content, name="input"):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def read(content, **options):
        notes = []
        network = instances.read(put(content), note=notes.append, **{"range": 50} | options)
        read.note = "".join(notes)
        return network

    read.put = put
    return read
