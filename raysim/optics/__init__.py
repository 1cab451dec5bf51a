"""Wavelengths, materials and the responses of instruments."""
