"""Finding dear demands, without proof: the paper's `heuristic_dv`, and `annealing` around it."""
