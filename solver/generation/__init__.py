"""Column generation for one objective: the loop, its incumbent, and the effort that each method gets."""
