"""What the commands print into a file or a pipe."""

import numpy as np
import pytest

from tests.support import blobs


@pytest.mark.parametrize("command", ["list", "describe delta_bar_delta"])
def test_tables_end_in_no_blanks(cli, command):
    lines = cli(*command.split())[1].splitlines()
    assert len(lines) > 10 and lines == [line.rstrip() for line in lines]


def test_a_row_of_the_summary_is_one_line_however_long(cli, tmp_path):
    np.save(tmp_path / "rows.npy", blobs(20)[0])
    out = "f" * 220
    lines = cli("embed", "rows.npy", "--set", "optimizer.max_steps=5", "--out", out)[1].splitlines()
    (files,) = (line for line in lines if line.startswith("files"))
    assert files.split()[1] == f"{out}:" and files.endswith("spec.yaml")
