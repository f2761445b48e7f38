"""The paper's equations in plain Python. Nothing here comes from branchfit, and nothing is fast.

An offspring law is a list of probabilities. A control is a function `control(z, j)`: the
probability that z individuals yield j progenitors.
"""
