"""xarray: DataArrays and Datasets. Only imported if xarray is installed."""
