"""Sparse regression on random subsets: the fewest queries, where every term can be searched."""
