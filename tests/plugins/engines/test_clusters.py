"""What batch systems, containers and shared file systems do to a run, with mocks in place of those."""

import errno
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import same_bits

import igfw
from igfw.discretisation.ranks import Ranks
from igfw_plugins.engines.native import workspace
from igfw_plugins.support.execution import machine
from igfw_plugins.support.execution.launcher import uses_mpi


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, False),
        ({"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "4"}, True),
        ({"PMIX_RANK": "0"}, True),
        ({"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "1"}, False),
        ({"SLURM_STEP_NUM_TASKS": "4"}, False),
        ({"OMPI_COMM_WORLD_SIZE": "2", "IGFW_MPI": "0"}, False),
        ({"PMI_SIZE": "1", "PMI_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}, True),
        ({"IGFW_MPI": "1"}, True),
    ],
)
def test_launchers_are_recognised(environment, expected, monkeypatch):
    monkeypatch.setattr(os, "environ", environment)
    assert uses_mpi() == expected


def test_the_wall_time_and_sigusr1_stop_a_run_that_then_resumes(cli):
    assert cli("run", "sod", "--wall-time", "1e-3s", "-o", "timed").code == 124

    def interrupt(simulation):
        if simulation.steps == 3:
            signal.raise_signal(signal.SIGUSR1)

    with pytest.raises(KeyboardInterrupt):
        igfw.run("sod", callback=interrupt, out="signalled")
    assert igfw.open("signalled").summary["steps"] == 3
    assert all(same_bits(igfw.resume(folder).final, igfw.run("sod").final) for folder in ("timed", "signalled"))


@pytest.mark.parametrize("number", [errno.ENOLCK, 524])
def test_a_file_system_without_locks_only_gets_a_warning(number, monkeypatch):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="has no locks"):
        assert igfw.run("sod", out="out").summary["status"] == "done"


@pytest.mark.slow
def test_runs_in_threads_do_not_share_the_netcdf_library(monkeypatch):
    monkeypatch.setattr("igfw_plugins.output.observers.picture.Picture.report", lambda *_: None)
    with ThreadPoolExecutor(4) as pool:
        runs = list(
            pool.map(lambda n: igfw.run("sod", cells=20, set={"output.every": 0.01}, out=f"run{n}").frames, range(8))
        )
    assert all(same_bits(run, runs[0]) for run in runs)


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/memory.max": "1000000",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/cpu.max": "100000 100000",
        },
        {
            "proc/self/cgroup": "5:memory:/job/step\n3:cpu,cpuacct:/job",
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "1000000",
            "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": "100000",
            "sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000",
        },
    ],
    ids=["v2", "v1"],
)
def test_limits_on_any_control_group_count(files, monkeypatch):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(machine, "ROOT", Path.cwd())
    assert (machine.memory_available(), machine.cores()) == (1_000_000, 1)
    with pytest.raises(igfw.InputError, match=r"1\.0 MB is available"):
        igfw.run("riemann-2d")


@pytest.mark.parametrize(("neighbour", "threads"), [(range(8, 16), 8), (range(8), 4)])
def test_cores_are_divided_only_among_ranks_that_share_them(neighbour, threads, monkeypatch):
    monkeypatch.setattr(workspace, "allowed_cores", lambda: frozenset(range(8)))
    monkeypatch.setattr(workspace, "cpu_quota", lambda: 64)
    ranks = Ranks()
    ranks.neighbours = [frozenset(range(8)), frozenset(neighbour)]
    assert workspace.NativeWorkspace(igfw.Case.load("riemann-2d").grid, ranks, None).threads == threads
