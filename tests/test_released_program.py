"""What was released keeps working."""

import sys
from pathlib import Path

from runs import finished


def test_a_program_written_for_the_first_release_runs(data, tmp_path):
    program = Path(__file__).with_name("released_program.py")
    status, out, err = finished(sys.executable, program, data, cwd=tmp_path)
    assert status == 0, err
    assert out.endswith("The released interface works.\n")
