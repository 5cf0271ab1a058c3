"""A simulation: the real jobs on SimGrid's model of a cluster, with one core a node."""
