"""A block of noise, and what guards the weights and the graphs while it is open."""
