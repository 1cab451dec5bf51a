"""The scene as meshes, frames that place them, poses that move them, and receivers."""
