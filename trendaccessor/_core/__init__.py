"""The types that pass between the layers, and the threads that run a kernel."""
