"""The result: its variables, and writing and opening its HDF5 file."""
