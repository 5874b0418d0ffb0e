"""The result files, against scipy's netCDF reader and writer and against xarray."""

import io

import numpy as np
import pytest
import xarray as xr
from scipy.io import netcdf_file

from wardcast.storage import netcdf, result_file


def random_variables(seed):
    rng = np.random.default_rng(seed)
    sizes = dict(zip(("a", "bb", "ccc", "dddd"), rng.integers(1, 8, 4), strict=True))
    variables = {}
    for kind in rng.permutation(["i1", "i2", "i4", "f4", "f8", "S1"]):
        dims = tuple(map(str, rng.permutation(list(sizes))[: rng.integers(1, 5)]))
        variables[f"of_{kind}"] = dims, rng.integers(0, 9, [sizes[dim] for dim in dims][::-1]).astype(kind).T
    return variables, b"x" * rng.integers(1, 9)


@pytest.mark.parametrize("seed", range(10))
def test_scipy_reads_what_we_write(seed):
    variables, text = random_variables(seed)
    with netcdf_file(io.BytesIO(netcdf.write(variables, "about", text)), mmap=False) as file:
        assert file.about == text
        for name, (dims, values) in variables.items():
            assert file.variables[name].dimensions == dims
            np.testing.assert_array_equal(file.variables[name].data, values)


@pytest.mark.parametrize("seed", range(10))
def test_we_read_what_scipy_writes(seed):
    (variables, text), buffer = random_variables(seed), io.BytesIO()
    with netcdf_file(buffer, "w", version=2) as file:
        file.about = text
        for name, (dims, values) in variables.items():
            for dim in set(dims) - set(file.dimensions):
                file.createDimension(dim, values.shape[dims.index(dim)])
            variable = file.createVariable(name, values.dtype, dims)
            variable[:], variable.other = values, np.int16(3)
        file.flush()
        found, found_text = netcdf.read(buffer.getvalue(), "about")
    assert found_text == text
    for name, (_, values) in variables.items():
        np.testing.assert_array_equal(found[name], values, strict=True)


def test_xarray_decodes_names_and_missing_counts(tmp_path):
    names = np.array(["Liège".encode(), b"Gent"]).view("S1").reshape(2, -1)
    variables = {"location": (("location", "text"), names), "samples": (("location",), np.int16([7, -1]))}
    (tmp_path / "result.nc").write_bytes(result_file.pack(variables, {}))
    opened = xr.load_dataset(tmp_path / "result.nc")["samples"].to_series()
    assert opened["Liège"] == 7
    assert np.isnan(opened["Gent"])
