from pathlib import Path

import pytest
from support.processes import python, succeed


@pytest.mark.mpi
@pytest.mark.parametrize("ranks", [1, 3])
def test_own_columns_give_the_serial_result(ranks):
    program = Path(__file__).parent / "programs" / "local_columns.py"
    assert succeed(python(program, ranks=ranks)).count("checked") == ranks
