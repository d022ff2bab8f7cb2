import json

import pytest

from sdt.cli import main


@pytest.fixture
def check(tmp_path, capsys):
    def run(spec, *options, status=0):
        path = tmp_path / "spec.sdt"
        path.write_text(spec, encoding="utf-8")
        assert main(["check", str(path), *options]) == status
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in options else output

    return run
