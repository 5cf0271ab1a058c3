"""POT's names, signatures and layouts over wbary's solvers: `import wbary.pot as ot`.

The manual's Python page lists where the answers differ from POT's.
"""
from . import bregman, lp, unbalanced, utils
from .bregman import (barycenter, barycenter_debiased, convolutional_barycenter2d,
                      convolutional_barycenter2d_debiased, empirical_sinkhorn_divergence, sinkhorn,
                      sinkhorn2)
from .lp import emd, emd2, emd2_1d, emd_1d, free_support_barycenter, wasserstein_1d
from .unbalanced import barycenter_unbalanced, sinkhorn_unbalanced, sinkhorn_unbalanced2
from .utils import dist, unif

__all__ = ["barycenter", "barycenter_debiased", "barycenter_unbalanced", "bregman",
           "convolutional_barycenter2d", "convolutional_barycenter2d_debiased", "dist", "emd",
           "emd2", "emd2_1d", "emd_1d", "empirical_sinkhorn_divergence", "free_support_barycenter",
           "lp", "sinkhorn", "sinkhorn2", "sinkhorn_unbalanced", "sinkhorn_unbalanced2",
           "unbalanced", "unif", "utils", "wasserstein_1d"]
