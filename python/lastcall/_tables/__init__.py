"""The one way from a frame to plans, for `solve_table`, for Dask and for the commands.

`solve` takes the call, and turns its keywords into a `request`. A `frame` then checks its
`columns` and its `customers`, calls the solver, and words any error in terms of its own rows.
"""
