import numpy as np
import pytest

from tests.support import blobs


@pytest.fixture
def spec(tmp_path):
    """Writes a quick spec on 40 rows, followed by these lines."""
    np.save(tmp_path / "rows.npy", blobs(40)[0])

    def write(lines):
        path = tmp_path / "spec.yaml"
        path.write_text(f"data: {{path: rows.npy}}\noptimizer: {{max_steps: 20}}\nmetrics: [kl]\n{lines}\n")
        return path

    return write
