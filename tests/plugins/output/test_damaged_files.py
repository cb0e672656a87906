"""A file that was cut short is refused by whatever reads it."""

import os
from pathlib import Path

import netCDF4
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import igfw
from igfw_plugins.support.files.netcdf_size import refuse_truncated


def cut(path, count):
    os.truncate(path, Path(path).stat().st_size - count)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("final.nc", ["export", "run"]),
        ("final.nc", ["plot", "run"]),
        (
            "final.nc",
            ["run", "sod", "--cells", 20, "--set", "initial.file=run/final.nc", "--set", "exact.riemann=false"],
        ),
        ("final.nc", ["compare", "sod", "--cells", 20, "--reference", "run/final.nc"]),
        ("frames/frame-000000.nc", ["export", "run", "--time", 0.1]),
        ("checkpoint.nc", ["resume", "run"]),
        ("history.csv", ["plot", "run", "--kind", "history"]),
    ],
    ids=str,
)
def test_every_command_refuses_a_file_that_lacks_its_last_bytes(cli, name, command):
    igfw.run("sod", cells=20, set={"output.times": [0.1]}, out="run")
    cut(Path("run", name), 3)
    done = cli(*command)
    assert done.code == 2
    assert f"{Path(name).name} is damaged" in " ".join(done.err.split())


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]),
    st.lists(st.tuples(st.sampled_from(["i1", "i2", "f4", "f8"]), st.booleans()), min_size=1, max_size=4),
    st.integers(0, 3),
    st.text(max_size=9),
    st.floats(0, 1),
)
def test_any_classic_file_is_whole_until_it_is_cut(layout, variables, records, note, share):
    path = Path("any.nc")
    with netCDF4.Dataset(path, "w", format=layout) as file:
        file.createDimension("time", None)
        file.createDimension("x", 5)
        file.note = note.encode().hex()
        for number, (kind, is_recorded) in enumerate(variables):
            variable = file.createVariable(f"v{number}", kind, ("time", "x") if is_recorded else ("x",))
            variable.steps = [1.0, 2.0, 3.0]
            variable[: records if is_recorded else None] = 1
    refuse_truncated(path)
    cut(path, 4 + int(share * (path.stat().st_size - 8)))  # up to three bytes at the end are only padding
    with pytest.raises(igfw.InputError, match="damaged"):
        refuse_truncated(path)
