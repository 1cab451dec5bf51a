from .tracer import GpuError

CudaTracer = None


def open_card(n):
    raise GpuError("x", True)
