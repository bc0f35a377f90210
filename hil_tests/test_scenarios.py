"""The scenarios of `knitbrake hil`, on the target that the options name."""

import pytest

from knitbrake.bench.scenarios import SCENARIOS
from knitbrake.bench.setup import default_scenarios


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name, bench, prove, pytestconfig):
    if name not in default_scenarios(bench.target) and not pytestconfig.getoption("keyword"):
        pytest.skip("not on this slow target's short list; choose it with -k")
    assert prove(SCENARIOS[name]).passed
