"""Questions that take more than one run: sweeps, sensor placement, fits and comparison."""
