"""Wells hold their closed forms within 2%, with every scheme."""

from pathlib import Path

import pytest

import wells


@pytest.mark.parametrize("problem", wells.PROBLEMS)
def test_a_closed_form_holds_on_coarse_and_fine_cells(problem):
    worst = {label: max(map(abs, errors)) for label, errors in wells.errors_of(problem, True, Path())}
    assert worst
    assert {label: error for label, error in worst.items() if error > wells.TARGET} == {}
