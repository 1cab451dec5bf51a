from .transport.backends import choose_backend


def on_backend(name, device, work):
    return work(choose_backend(name, device, lambda b: None))
