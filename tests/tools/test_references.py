"""Reference files, as they come from spreadsheets, plotting tools and other solvers."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import igfw
from igfw_tools.analysis.reference import at_centres, read_reference

FORMS = {
    "plain": "x,rho\n0,1\n0.5,0.75\n1,0.5\n",
    "units": "x [m],rho (kg/m3)\n0,1\n0.5,0.75\n1,0.5\n",
    "units between blanks": "x [m]  rho [kg / m3]\n0 1\n0.5 0.75\n1 0.5\n",
    "units below": "x,rho\nm,kg/m3\n0,1\n0.5,0.75\n1,0.5\n",
    "quotes": '"x","Density"\r\n"0","1"\r\n"0.5","0.75"\r\n"1","0.5"\r\n',
    "savetxt": "# x rho\n0.0e+00 1.0e+00\n5.0e-01 7.5e-01\n1.0e+00 5.0e-01\n",
    "savetxt with commas": "# x rho\n0,1\n0.5,0.75\n1,0.5\n",
    "title": "Sod's tube, 3 points\n\nx\trho\n0\t1\n0.5\t0.75\n1\t0.5",
    "empty cells": "x,rho,p\n0,1,\n0.25,,3\n0.5,0.75,NaN\n1,0.5,1\n,,\n",
    "comments": "x,rho\n0,1 # left\n#REFERENCE values!\n#####\n#0.3,9\n0.5,0.75\n0.7,#N/A\n1,0.5\n",
    "fortran": "  X  RHO\n 0.0D+00 1.0D+00\n 5.0d-1 7.5-001\n 1.0 .5\n",
    "decimal commas": "x;rho\n0;1\n0,5;0,75\n1;0,5\n",
    "decimal commas and tabs": "x\trho\n0,0\t1,0\n0,5\t0,75\n1,0\t0,5\n",
    "decimal commas in quotes": 'x,rho\n0,1\n"0,5","0,75"\n1,"0,5"\n',
    "pandas, falling": ",x,rho\n0,1,0.5\n1,0.5,0.75\n2,0,1\n",
    "tecplot": 'TITLE = "a"\nVARIABLES = "X", "Density"\nZONE I=3\n0 1\n0.5 0.75\n1 0.5\n',
    "several times": "t,x,rho\n0,0,9\n0,1,9\n0.2,0,1\n0.2,0.5,0.75\n0.2,1,0.5\n",
}


def read(text, encoding="utf-8"):
    Path("ref.csv").write_bytes(text.encode(encoding))
    return read_reference(Path("ref.csv"), igfw.Case.load("sod"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files_are_read(form, encoding):
    rho = read(FORMS[form], encoding).rho.dropna("x")
    assert (list(rho.x), list(rho)) == ([0, 0.5, 1], [1, 0.75, 0.5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,rho\n0,1\n0,5,0,75\n1,1\n", "line 3"),
        ("x,rho\n0,1\n0.5,one\n1,1\n", "line 3"),
        ("x rho p\n0 1 1\n0.5 1\n1 1 1\n", "line 3"),
        ("x;rho\n0;1,5\n1;1.500\n", "line 3"),
        ("x,rho\n0,1\n1,2\n0,3\n1,4\n", "line 4"),
        ("0,1\n1,2\n", "line 1"),
        ("x,rho,density\n0,1,1\n1,2,2\n", "two columns"),
        ("x,rho\n2.5,1\n500,1\n1000,1\n", "misses the grid"),
        ("x,rho\n0,1\n500,1\n1000,1\n", "misses the grid"),
        ("x,rho\n0,1\n0.001,1\n", "misses the grid"),
        ("t,x,rho\n0.1,0,1\n0.1,1,1\n", "t = 0.1"),
        ("", "no rows"),
        ("x/L,rho/rho0\n0.1,1\n0.9,0.125\n", "named 'x/L', 'rho/rho0', and none"),
        ("x,rho\n0,1\n#DIV/0!,2\n1,1\n", "line 3: x is '#DIV/0!'"),
        ("x,rho\n0,#DIV/0!\n0.5,2\n1,1\n", "line 2: rho is '#DIV/0!'"),
        ("x,rho\n#REF!,#REF!\n0.5,2\n1,1\n", "line 2: x is '#REF!'"),
        ("x, rho, p\n0, 1, 1\n0.5, #VALUE!, 1\n1, 1, 1\n", "line 3: rho is '#VALUE!'"),
        ("x\trho\n0\t1\n0.5\t#NAME?\n1\t1\n", "line 3: rho is '#NAME"),
        ("x;rho;p\n0;1;#WERT!\n1;1;#WERT!\n", "line 2: p is '#WERT!'"),
        ("x,rho\n0,1\n#####,2\n1,1\n", "line 3: x is '#####'"),
        ("x,rho\n0,1\n#N/A,2\n1,1\n", "line 3: a coordinate is empty"),
    ],
)
def test_what_is_ambiguous_or_misses_the_grid_is_refused(text, words):
    with pytest.raises(igfw.InputError, match=words):
        read(text)


def test_a_repeated_position_is_a_jump_and_a_part_of_the_grid_is_enough():
    grid = igfw.Case.load("sod", cells=10).grid
    rho = at_centres(read("x,rho\n0.2,1\n0.5,1\n0.5,2\n0.8,2\n"), grid)["rho"]
    np.testing.assert_array_equal(rho, [np.nan] * 2 + [1] * 3 + [2] * 3 + [np.nan] * 2)


@pytest.mark.slow
def test_any_variable_ranks_a_comparison_and_is_drawn_as_markers():
    exact = igfw.export(igfw.run("sod", cells=2000), variable="p")
    exact[exact.x > 0.4][::20].to_csv("p.csv", index=False)
    data = igfw.compare("sod", recon=["first-order", "ig4"], cells=50, reference="p.csv", jobs=1).squeeze()
    assert list(data["rank"]) == [2, 1]
    assert "covers 60%" in data.notes[0]
    result = igfw.run("sod")
    assert igfw.plot(result, variable="p", reference="p.csv").axes[0].lines[-1].get_linestyle() == "None"
    Path("energy.txt").write_text("t kinetic_energy\n0 0\n0.2 0.07\n")
    assert list(igfw.plot(result, kind="history", reference="energy.txt").axes[0].lines[-1].get_ydata()) == [0, 0.07]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text('xrho,;.0159e-\t\n "#', max_size=40))
def test_any_text_is_read_or_refused(text):
    try:
        data = read(f"x,rho\n0,1\n{text}")
    except igfw.InputError as refusal:
        assert "ref.csv" in str(refusal)
    else:
        assert np.isfinite(data.x).all()
