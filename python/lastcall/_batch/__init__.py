"""Any solver on a table of sales: `front` takes the call, for `frames` or, on Dask, for `lazy`."""
