"""The `numpy` back end: slow, plain and in float64. It shares no tracing code with the kernels."""
