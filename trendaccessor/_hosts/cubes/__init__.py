"""xarray: DataArrays and Datasets. Only imported when one is met."""
