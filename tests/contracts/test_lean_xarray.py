import subprocess
import sys

import dask.array
import numpy as np
import xarray as xr

from wardcast.contracts.lean_xarray import postpone_dask


def test_loading_data_does_not_load_dask_arrays():
    probe = "import sys, wardcast; wardcast.load('example'); print('dask.array' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "False"


def test_xarray_still_knows_a_dask_array():
    postpone_dask()
    masked = xr.DataArray(dask.array.ma.masked_equal(dask.array.from_array(np.array([1.0, 2.0])), 2))
    assert masked.chunks == ((2,),)
    np.testing.assert_array_equal(masked.fillna(0).compute(), [1, 0])
