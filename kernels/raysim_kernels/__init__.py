"""The path tracer of raysim: arrays in, arrays out. Internal; no part of raysim's public API."""
