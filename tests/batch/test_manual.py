"""What docs/cluster.md tells the reader to type."""

import os
import re
import sys
from pathlib import Path

from tests.batch.sweeps import recorded
from tests.processes import run

DOCS = Path(__file__).parents[2] / "docs"
PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def first_block(language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / "cluster.md").read_text(), re.DOTALL)[1]


def test_the_run_on_a_laptop(tmp_path):
    (tmp_path / "trimer.toml").write_text(first_block("toml"))
    assert run("sh", "-ec", first_block("sh"), cwd=tmp_path, env=PATH).returncode == 0
    assert len((tmp_path / "trimer.csv").read_text().splitlines()) == 11


def test_the_script_of_a_job_array(deck, out):
    task = {"ID": "3", "MIN": "1", "MAX": "10", "STEP": "1", "COUNT": "10"}
    slurm = {f"SLURM_ARRAY_TASK_{name}": value for name, value in task.items()} | {"SLURM_CPUS_PER_TASK": "1"}
    assert run("bash", DOCS / "slurm" / "array.sbatch", deck, out, env=PATH | slurm).returncode == 0
    assert recorded(out) == [2, 12]
