"""wbary under a checkout of POT: its tests, its examples, and the race of the gradients."""
