"""The light of sun and sky: its directions, its radiance and its spectrum."""
