"""Monte Carlo studies: running them, keeping their results, and drawing them."""
