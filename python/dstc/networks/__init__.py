"""A whole simulated network as one hierarchical block."""
