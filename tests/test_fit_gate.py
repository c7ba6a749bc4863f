"""The script that fits the gate still runs, and makes tables like those that ship."""

import json
import sys
from pathlib import Path

import numpy as np
from runs import finished

from nevbatch._engine.smoothing.gate import TABLE

SCRIPT = Path(__file__).parents[1] / "scripts" / "fit_gate.py"


def test_a_short_fit_gives_a_table_of_the_shipped_shape(tmp_path):
    flags = ("--batches", "2", "--steps", "30", "--only", "convex", "--output", tmp_path / "new")
    status, _, err = finished(sys.executable, SCRIPT, *flags)
    assert status == 0, err
    new, shipped = (json.loads(path.read_text())["convex"] for path in (tmp_path / "new", TABLE))
    assert new != shipped
    for network, table in shipped.items():
        for name, values in table.items():
            assert np.shape(new[network][name]) == np.shape(values)
            assert np.isfinite(new[network][name]).all()
