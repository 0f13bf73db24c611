"""The problem as the solver sees it: modes and layers, the objective, dual prices, and the bounds that they prove.

Start with model.py, which defines the words. objective.py states the master LP and its dual, and `rules/` has one file
for each rule.
"""
