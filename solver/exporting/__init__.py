"""The master and the pricing problem as files for other solvers, such as Gurobi and CPLEX."""
