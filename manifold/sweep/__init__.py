"""Running a spec once for each combination of the values under `sweep:`.

`axes` lists the cells, `cell` runs one, `batch` runs those of one data set, and `run` joins the results.
"""
