"""Column generation for one objective: the loop, its incumbent, and the budgets of pricers and heuristics."""
