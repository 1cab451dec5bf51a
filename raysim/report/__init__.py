"""Pictures, pages and tables made from scenes and results."""
