"""Fit the paper's sample under each of its three schemes of observation."""

import warnings

import branchfit as bf

# The summary of the third fit explains its ridge.
warnings.simplefilter("ignore", bf.IdentifiabilityWarning)

tree = bf.datasets.paper()
for sample in (tree, tree.reduce("progenitors"), tree.reduce("sizes")):
    print(f"{f' {sample.scheme} ':=^92}\n")
    print(bf.fit(sample, control="binomial", max_offspring=3), end="\n\n")
