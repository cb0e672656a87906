"""What ranks send each other and what each holds, when the grid is cut into blocks."""

import subprocess
import sys

import numpy as np
import psutil
import pytest
from helpers import needs_mpi, ranks

pytestmark = needs_mpi


def on_ranks(count, script):
    done = subprocess.run([*ranks(count), sys.executable, "-c", script], capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return done.stdout


COUNT_BYTES = """
import igfw, numpy
from mpi4py import MPI
from igfw_plugins.engines.mpi import blocks

class Counting(MPI.Intracomm):
    def Isend(self, values, *others):
        sent.append(values.nbytes)
        return super().Isend(values, *others)

blocks.RankChain.shared_memory = lambda *_: None  # as if each rank had a machine of its own
for cells in ([16, 24, 32], [16, 48, 64], [32, 48, 64]):
    case, sent = igfw.Case.load("taylor-green", cells=cells, recon="ig4h", limiter="none", flux="rusanov"), []
    simulation = igfw.Simulation(case, comm=Counting(MPI.COMM_WORLD), threads=1)
    simulation.advance(steps=1)
    if MPI.COMM_WORLD.rank == 0:
        print(*simulation.stepper.block.shape, sum(sent))
    if cells[1] == 24:
        own, alone = simulation.state, igfw.Simulation(case, threads=1)
        alone.advance(steps=1)
        assert own.equals(alone.state.sel(y=own.y, z=own.z))
"""


@pytest.mark.slow
def test_on_eight_ranks_the_bytes_that_one_sends_grow_with_its_surface():
    *shapes, sent = np.loadtxt(on_ranks(8, COUNT_BYTES).splitlines()).T
    depth, height, width = shapes
    assert list(depth * height * width) == [1536, 6144, 12288]
    assert list(sent / sent[0]) == [1, 2, 4]


SHARE_LINES = """
import igfw, warnings
from mpi4py import MPI

warnings.simplefilter("ignore")
schemes = [{"recon": name} for name in ("ig6", "mig4", "teno8", "crweno5", "muscl")]
schemes += [{"convection": name} for name in ("robust", "sharp", "wcns", "hybrid", "flux-split")]
for number, scheme in enumerate(schemes + [{"recon": "ig4", "flux": "exact"}]):
    engine = "native:precision=single" if number % 3 == 2 else "native"
    settings = {"boundary.y": ("wall", "periodic")[number % 2], "gas.viscosity": 0.01 * (number % 4 == 0)}
    case = igfw.Case.load("riemann-2d", cells=[11, 41], set=settings, **scheme)
    shared, alone = (igfw.Simulation(case, comm=comm, engine=engine, threads=1) for comm in (MPI.COMM_WORLD, None))
    assert shared.ranks.chain(1), scheme
    shared.advance(steps=5), alone.advance(steps=5)
    assert shared.state.equals(alone.state.sel(y=shared.state.y)), scheme
"""


@pytest.mark.slow
def test_every_kind_of_line_solve_has_the_same_bits_on_a_shared_line():
    assert on_ranks(3, SHARE_LINES) == ""


SOLIDS_IN_BLOCKS = """
import igfw, warnings
from mpi4py import MPI
from igfw.case import grid

warnings.simplefilter("ignore")
grid.SLAB_CELLS = 100
disc, ring = "hypot(x - 0.5, y - 0.57) < 0.36", "abs(hypot(x - 0.5, y - 0.5) - 0.3) < 0.1"
bars = "abs(x - 0.5) < 0.3 and abs(y - 0.5) > 0.1"
for solid, settings, engine, is_shared in [
    ({"where": disc, "smooth": False}, {"source.gravity": [0, -1]}, "native", True),
    ({"where": bars, "smooth": False}, {"boundary.y": "periodic"}, "native", True),
    ({"where": disc, "smooth": False}, {}, "native:precision=single", True),
    ({"where": ring, "smooth": True}, {"gas.viscosity": 0.01}, "native", True),
    ({"where": ring, "smooth": False}, {}, "native", False),  # its forces would be summed in another order
]:
    case = igfw.Case.load("riemann-2d", cells=[17, 41], set=settings | {"solids": [solid]})
    shared, alone = (igfw.Simulation(case, comm=comm, engine=engine, threads=1) for comm in (MPI.COMM_WORLD, None))
    assert bool(shared.ranks.chain(1)) == is_shared, solid
    shared.advance(steps=5), alone.advance(steps=5)
    assert shared.state.equals(alone.state.sel(x=shared.state.x, y=shared.state.y)), solid
    assert shared.stepper.integrals == alone.stepper.integrals, solid
    assert alone.stepper.integrals["force_y_solid1"]
"""


@pytest.mark.slow
def test_solids_take_their_images_from_other_ranks():
    assert on_ranks(4, SOLIDS_IN_BLOCKS) == ""


LARGE_MESSAGES = """
import numpy
from mpi4py import MPI
from igfw.provisional import find_ranks
from igfw_plugins.engines.mpi.messages import Post

post, count = Post(MPI.COMM_WORLD), 2**31 + 9
leaving, arriving = numpy.zeros(count * post.rank, "u1"), numpy.zeros(count * (1 - post.rank), "u1")
leaving[-3:] = 7
post.swap(leaving, 1 - post.rank, arriving, 1 - post.rank)
assert post.rank or list(arriving[-4:]) == [0, 7, 7, 7]
del arriving
with find_ranks(MPI.COMM_WORLD).collecting([leaving]) as everyones:
    for rank, theirs in enumerate(everyones):
        print(len(theirs), theirs[-4:].sum())
"""


@pytest.mark.slow
@pytest.mark.skipif(psutil.virtual_memory().available < 6e9, reason="needs 6 GB")
def test_messages_may_have_more_elements_than_31_bits_can_count():
    assert on_ranks(2, LARGE_MESSAGES).split() == ["0", "0", str(2**31 + 9), "21"]


MEASURE_MEMORY = """
import mmap, tracemalloc, numpy, igfw
from mpi4py import MPI
from igfw.case import grid
from igfw_plugins.output.observers.picture import Picture
from igfw_plugins.engines.mpi import slabs
from igfw_plugins.output.formats import vtk
from igfw_plugins.engines.native import field, relay, team

# The ranks' own fields and messages are mapped out of the tracer's sight; all else must stay below one whole variable.
for module in (field, relay, slabs, team):
    module.aligned_zeros = lambda size, dtype=float: numpy.frombuffer(mmap.mmap(-1, 8 * size + 8), dtype, size)
grid.SLAB_CELLS = vtk.SLAB_VALUES = 4096
Picture.report = lambda *_: None
options = {"recon": "first-order", "comm": MPI.COMM_WORLD}
settings = {"time.max_steps": 1, "output.formats": "vtk"}
for cells in (16, 900):
    stored = {"initial": {"file": f"{cells}/final.nc", "resample": True}}
    igfw.run("riemann-2d", cells=cells, out=f"{cells}", set=settings, **options)
    igfw.resume(f"{cells}", comm=MPI.COMM_WORLD)
    igfw.run("riemann-2d", cells=cells + 1, out=f"{cells}-again", set=settings | stored, **options)
    disc = [{"where": "hypot(x - 0.5, y - 0.5) < 0.02 + 2 / %d" % cells, "smooth": True}]
    igfw.run("riemann-2d", cells=cells, set=settings | {"solids": disc}, out=f"{cells}-disc", **options)
    tracemalloc.is_tracing() or tracemalloc.start()
assert tracemalloc.get_traced_memory()[1] < 8 * 900**2, tracemalloc.get_traced_memory()
"""


@pytest.mark.slow
def test_no_rank_holds_the_whole_field():
    assert on_ranks(2, MEASURE_MEMORY) == ""
