"""A simulation: the real jobs on a model of a cluster, with one core a node."""
