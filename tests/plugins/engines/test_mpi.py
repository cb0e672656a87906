import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, MPIEXEC, ROOT, needs_mpi, process, ranks, same_bits, started, wait_for

import igfw
from igfw.case.overrides import parse_settings

pytestmark = needs_mpi

CASES = {
    "pieces": ("double-mach", "43x13", "gas.viscosity=0.01", "time.max_steps=12", "output.every=0.002"),
    "repairs": (
        *(
            "density-wave",
            "13x19",
            "scheme.recon=teno5",
            "time.cfl=0.2",
            "time.max_steps=30",
            "source.energy=t*x*x*y*y",
        ),
        *("initial.u=where(x<0,4,-4)", "initial.v=where(y<0.1,4,-4)", "initial.p=0.1"),
    ),
    "everything": (
        *("shock-bubble", "37x15", "time.max_steps=8", "fluids.air.viscosity=1e-3", "source.gravity=[0,-1e4]"),
        *("grid.stretch.y=sinh(s)/sinh(1)", "scalars.dye={initial='x*noise(1)',diffusivity=1e-3}"),
        "solids=[{where='hypot(x-0.02,y-0.022)<0.008',boundary={name='no-slip',u='1e6*t'}}]",
        *("output.probes.a=[0.03,0.021]", "output.average_from=0", "output.history=['rms:vorticity']"),
    ),
    "cut": (
        *("cylinder", "19x23", "time.max_steps=12", "gas.viscosity=0.01", "scalars.dye.initial=x", "initial.p=1e-3"),
        *("solids.0.where=hypot(x+1,y-1)<0.6", "solids.0.boundary=no-slip:temperature=1+t", "output.history_every=1"),
    ),
    "atmosphere": (
        *("cylinder-re100", "24x22", "time.max_steps=20", "source.gravity=[0,-0.01]", "initial.p=exp(-0.014*y)/1.4"),
        *("boundary.y_high=outflow", "sources=[{name='arrhenius',prefactor=1,activation_energy=1,heat_release=1}]"),
        "scalars.fuel.initial=1",
    ),
    "families": (
        *("isotropic-turbulence", "8x9x10", "constants.k0=1", "time.max_steps=3", "sources=['mass-flux']"),
        *(
            "scheme.convection=hybrid",
            "scheme.filter=explicit",
            "scheme.viscous=vreman",
            "output.fields=['q-criterion']",
        ),
    ),
    "water": (
        *("dam-break", "21x13", "grid.y=[0,5]", "boundary.y=wall", "exact.riemann=false", "time.max_steps=8"),
        *("initial.h=1+(hypot(x-4,y-2)<1.5)", "output.probes.a=[5,2.5]", "output.average_from=0"),
    ),
    "whole-field": (
        *("isotropic-turbulence", "9x8x10", "constants.k0=1", "time.max_steps=3", "boundary.z=wall"),
        *("scheme.viscous=dynamic-smagorinsky:coefficient.axes=xz", "output.fields=['artificial-bulk']"),
    ),
    "control": (
        *(
            "shock-vortex",
            "21x25",
            "time.max_steps=8",
            "boundary.x_high=nscbc",
            "boundary.y=nscbc",
            "scheme.viscous=lad",
        ),
        *("scheme.detector=mood", "scheme.integrator=bs3", "time.tolerance=1e-4", "scalars.fuel.initial=y"),
        "sources=['arrhenius:prefactor=1e3:activation_energy=5:heat_release=1:stiff=true']",
    ),
    "one-step": ("riemann-2d", "17x13", "time.max_steps=8", "scheme.recon=muscl-hancock", "solids=[{where='x+y<0.4'}]"),
    "blocks": (
        *("taylor-green-re1600", "9x15x17", "constants.Re=10", "time.max_steps=3", "grid.stretch.z=s*(1+s)/2"),
        *("boundary.z=no-slip:u=sin(x+y):temperature=70", "scalars.dye.initial=y*z", "sources=['mass-flux']"),
        *("output.history=['rms:vorticity','min:p','max:u']", "output.probes.a=[1,3,3]", "output.average_from=0"),
    ),
    "means": (
        *("isotropic-turbulence", "9x17x16", "constants.k0=1", "time.max_steps=2", "boundary.z=wall"),
        *("scheme.viscous=dynamic-smagorinsky:coefficient.axes=yz", "scheme.filter=compact", "scheme.recon=crweno5"),
    ),
    "bodies": (
        *("taylor-green-re1600", "9x16x17", "constants.Re=10", "time.max_steps=3", "boundary.y=wall"),
        "solids=[{where='hypot(hypot(x,y+0.5),z-0.6)<2',smooth=false,boundary='no-slip'},{where='y>2.4 and z<1'}]",
        *("source.gravity=[0,1,2]", "output.probes.a=[2.1,0.1,0.2]", "output.history=['rms:vorticity']"),
    ),
    "cube": (
        *("taylor-green-re1600", "9x7x11", "constants.Re=10", "time.max_steps=4"),
        *("boundary.z=no-slip:u=sin(x+y):temperature=70", "boundary.y=wall"),
    ),
}


def flags(name):
    case, cells, *settings = CASES[name]
    return [case, "--cells", cells, *(word for setting in settings for word in ("--set", setting))]


def serial(name, **options):
    case, cells, *settings = CASES[name]
    return igfw.run(case, cells=cells, set=parse_settings(settings), **options)


SLOW = (
    *(("families", 2, 2), ("water", 2, 2), ("cut", 2, 2), ("pieces", 1, 1), ("pieces", 2, 2), ("pieces", 3, 1)),
    *((name, 3, 1) for name in ("everything", "atmosphere", "whole-field", "control", "one-step", "cube")),
    *(
        ("repairs", 2, 2),
        ("repairs", 4, 1),
        ("cube", 4, 1),
        ("blocks", 4, 1),
        ("blocks", 4, 2),
        ("bodies", 4, 1),
        ("everything", 2, 1),
        ("means", 4, 1),
        ("means", 2, 2),
    ),
)
"""A case, its ranks and their threads. Thin grids are cut into slabs, and the others into blocks."""


@pytest.mark.parametrize(
    ("name", "count", "threads"),
    [("repairs", 2, 1), *(pytest.param(*own, marks=pytest.mark.slow) for own in SLOW)],
)
def test_the_files_are_a_serial_runs(name, count, threads):
    expected = serial(name, out="serial").summary
    done = process("run", *flags(name), "--threads", threads, "-o", "out", before=ranks(count))
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Done") == 1
    for path in (*Path("serial").rglob("[fa]*.nc"), *Path("serial").glob("*.csv"), Path("serial/case.toml")):
        assert Path("out", *path.parts[1:]).read_bytes() == path.read_bytes()
    summary = igfw.open("out").summary
    assert summary["ranks"] == count
    assert all(
        summary.get(key) == expected.get(key) for key in ("errors", "cell_fallbacks", "face_fallbacks", "limited_share")
    )
    assert name != "repairs" or summary["cell_fallbacks"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "steps"), [("pieces", 12), ("atmosphere", 20), ("whole-field", 3), ("control", 8), ("one-step", 8)]
)
def test_a_checkpoint_resumes_on_any_number_of_ranks(name, steps):
    first, second = (f"time.max_steps={k * steps // 3}" for k in (1, 2))
    assert process("run", *flags(name), "--set", first, "-o", "out", before=ranks(2)).returncode == 0
    assert process("resume", "out", "--set", second, before=ranks(3)).returncode == 0
    assert same_bits(igfw.resume("out", set={"time.max_steps": steps}).final, serial(name).final)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--set", "initial.p=0.9-y"], 2, "initial.p"),
        (["--set", "source.energy=where(t>0 and y>0.9,-1e9,0)", "--set", "time.dt=1e-4"], 1, "p became"),
        (["--set", "source.mass=where(t>0 and y>0.9,log(-y),0)"], 1, "source.mass"),
        pytest.param(["--recon", "nothing"], 2, "unknown recon", marks=pytest.mark.slow),
        pytest.param(["-o", "file/out"], 2, "cannot write", marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_an_error_on_one_rank_ends_them_all_with_one_message(arguments, code, words):
    Path("file").touch()
    ended = process("run", "riemann-2d", "--cells", 12, *arguments, before=ranks(3))
    assert (ended.returncode, ended.stderr.count(words)) == (code, 1)
    assert "Traceback" not in ended.stderr


@pytest.mark.slow
def test_a_signal_to_one_rank_stops_them_all():
    running = started("run", "riemann-2d", "-o", "out", before=ranks(2))
    wait_for(Path("out/history.csv").exists, running)
    psutil.Process(running.pid).children(recursive=True)[-1].send_signal(signal.SIGTERM)
    running.communicate(timeout=60)
    assert running.returncode == 143
    assert igfw.open("out").summary["status"] == "stopped"


def test_ranks_with_different_schemes_are_refused():
    other = [*ranks(1), *COMMAND, "run", "riemann-2d", "--cells", "12", "--flux", "roe", ":", "-n", "1"]
    refused = process("run", "riemann-2d", "--cells", 12, before=other)
    assert refused.returncode == 2
    assert "rank 1 has another case" in refused.stderr


@pytest.mark.skipif(not Path(f"{MPIEXEC}.hydra").exists(), reason="-pmi-port is a flag of MPICH's launcher")
@pytest.mark.slow
def test_a_launcher_that_gives_no_size_still_makes_one_run():
    done = process(
        "run", "riemann-2d", "--cells", 12, "--set", "time.end=0", "-o", "out", before=[MPIEXEC, "-pmi-port", "-n", "2"]
    )
    assert (done.returncode, igfw.open("out").summary["ranks"]) == (0, 2)


def test_an_exception_in_one_ranks_own_code_ends_them_all():
    script = "from mpi4py import MPI; import igfw; c = MPI.COMM_WORLD; "
    script += "s = igfw.Simulation(igfw.Case.load('noh', cells=12), comm=c, compiled=False); "
    script += "1 / c.rank; s.advance(steps=1)"
    ended = subprocess.run([*ranks(2), sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert ended.returncode != 0
    assert "ZeroDivisionError" in ended.stderr


def test_too_many_ranks_are_refused():
    refused = process("run", "sod", before=ranks(2))
    assert refused.returncode == 2
    assert "at most 1 rank" in refused.stderr


def test_sys_exit_in_one_ranks_callback_ends_them_all_after_a_checkpoint():
    script = "from mpi4py import MPI; import igfw, sys; c = MPI.COMM_WORLD; "
    script += "igfw.run('gresho', cells=12, recon='muscl', compiled=False, comm=c, out='out', "
    script += "callback=lambda run: c.rank == 1 and sys.exit('converged'))"
    ended = subprocess.run([*ranks(2), sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert ended.returncode == 1
    assert "converged" in ended.stderr
    assert igfw.open("out").summary["steps"] == 1


@pytest.mark.slow
def test_an_observer_sees_the_whole_grid_and_formats_are_written_once():
    package = ROOT / "tests/data/example-package/igfw_example"
    settings = [
        "grid={x=[-4,4],y=[0,1],cells=[32,8]}",
        "boundary.y=wall",
        "initial.v=0.3*y*(1-y)",
        "output.formats=vtk",
    ]
    flags = ["my-case", "--plugin", package / "__init__.py", "--recon", "muscl", "--without", "figures"]
    flags += [word for setting in settings for word in ("--set", setting)]
    for out, before in (("serial", ()), ("shared", ranks(2))):
        done = process("run", *flags, "-o", out, before=before)
        assert (done.returncode, done.stdout.count("too dense")) == (0, 1), done.stderr
    for name in ("history.csv", "final.nc", "final.vtr", "series.pvd"):
        assert Path("shared", name).read_bytes() == Path("serial", name).read_bytes()


def test_a_communicator_of_one_rank_gives_a_serial_run_and_a_result_in_memory_is_whole():
    script = "from mpi4py import MPI; import igfw; "
    script += (
        "options = dict(cells=16, recon='muscl', compiled=False, set={'time.max_steps': 1, 'output.times': [0]}); "
    )
    script += "alone, shared = (igfw.run('gresho', comm=c, **options) for c in (MPI.COMM_SELF, MPI.COMM_WORLD)); "
    script += "assert shared.final.equals(alone.final) and shared.frames.equals(alone.frames)"
    done = subprocess.run([*ranks(2), sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
