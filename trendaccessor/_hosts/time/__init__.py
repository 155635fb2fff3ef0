"""The time axis: from labels, through stamps, to the positions that the kernels see."""
