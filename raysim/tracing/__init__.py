"""Tracing: adding paths until the coefficients of some receivers meet their accuracy."""
