"""Checking and timing raysim on this machine."""
