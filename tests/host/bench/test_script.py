import pytest

from knitbrake import design_table
from knitbrake.bench.script import Script
from machines import ko2


@pytest.fixture
def s():
    design = design_table(ko2())
    return Script(design, design, 100)


def test_a_brake_strength_outlasts_the_choice_of_corner_and_does_not_pile_up(s):
    s.brake_strength(0.8)
    s.brake_strength(0.5)
    s.worst_corner()
    assert s.drive.brake_gain == pytest.approx(0.5 * 0.9)


def test_the_machine_cannot_change_after_the_first_step(s):
    s.run_at(0.5)
    for late in (s.worst_corner, lambda: s.brake_strength(0.7)):
        with pytest.raises(ValueError, match="call it first"):
            late()


def test_a_percentage_is_not_taken_for_a_share(s):
    with pytest.raises(ValueError, match=r"such as 0\.6"):
        s.brake_strength(60)
