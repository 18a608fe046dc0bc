"""Start ranks from inside a Slurm step, which already holds the CPUs that a nested srun would wait for."""

import os
from contextlib import suppress

from pyhst.grid.launcher import in_slurm_step


def settings_within_step() -> dict[str, str]:
    """For the launcher. Outside a step it uses srun as usual, which reaches every node of the job."""
    if not in_slurm_step():
        return {}
    if os.environ.get("SLURM_STEP_NUM_NODES", "1") != "1":
        return {"SLURM_OVERLAP": "1"}
    # MPICH's launcher starts the ranks itself, and on this node even if the job has others.
    return {"SLURM_OVERLAP": "1", "HYDRA_LAUNCHER": "fork", "HYDRA_RMK": "user"}


def use_cpus_of_step() -> None:
    """Slurm binds a shell to the CPUs of one task, and the ranks would all inherit those."""
    if not (hasattr(os, "sched_setaffinity") and os.environ.get("SLURM_CPU_BIND_TYPE") == "mask_cpu:"):
        return
    with suppress(ValueError, OSError):
        masks = [int(mask, 16) for mask in os.environ.get("SLURM_CPU_BIND_LIST", "").split(",")]
        os.sched_setaffinity(
            0, {cpu for mask in masks for cpu in range(mask.bit_length()) if mask >> cpu & 1}
        )
