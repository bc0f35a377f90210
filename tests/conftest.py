import json

import pytest
from click.testing import CliRunner

from knitbrake.commands import cli


@pytest.fixture
def knitbrake(tmp_path, monkeypatch):
    """Run a command in an empty folder. With --json, the result's `json` is what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(cli, [str(word) for word in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" in arguments:
            result.json = json.loads(result.stdout)
        return result

    return run
