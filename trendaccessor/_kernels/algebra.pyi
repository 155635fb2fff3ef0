# This module offers only C functions, to the other kernels.
