"""The compiled kernels: one extension module for each folder of the top-level _kernels/."""
