"""The cpu, cuda and numpy tracers behind one narrow interface, and choosing among them."""
