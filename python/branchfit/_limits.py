"""Sizes beyond which branchfit refuses, as docs/limits.md states them."""

MAX_SIZE = 10**13
MAX_GENERATIONS = 10**6
# Of a nonparametric law, which has a parameter for each value.
MAX_OFFSPRING = 250
# Of a table of offspring counts, generations times columns.
MAX_TREE_CELLS = 2 * 10**7
MAX_FILE_BYTES = 50 * 2**20
# Of simulated output, paths times generations.
MAX_SIMULATED_CELLS = 10**8
