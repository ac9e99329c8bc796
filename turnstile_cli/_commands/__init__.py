"""One module a command. Each function's docstring is its help."""
