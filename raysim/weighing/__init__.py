"""Weighing: coefficients times the light of each step. Small matrix products throughout."""
