"""The result: its variables, how they are filled, and its HDF5 file."""
