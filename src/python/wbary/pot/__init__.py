"""POT's names, signatures and layouts over wbary's solvers: `import wbary.pot as ot`.

A name that wbary lacks is the installed POT's. `accelerate()` puts wbary's solvers into that POT.
The manual's page on POT lists where the answers differ.
"""
import sys

from . import _installed, bregman, lp, solvers, unbalanced, utils
from ._accelerate import Acceleration, accelerate
from .bregman import (barycenter, barycenter_debiased, convolutional_barycenter2d,
                      convolutional_barycenter2d_debiased, empirical_sinkhorn_divergence, sinkhorn,
                      sinkhorn2)
from .lp import emd, emd2, emd2_1d, emd_1d, free_support_barycenter, wasserstein_1d
from .solvers import solve, solve_sample
from .unbalanced import barycenter_unbalanced, sinkhorn_unbalanced, sinkhorn_unbalanced2
from .utils import dist, unif

__all__ = ["Acceleration", "accelerate", "barycenter", "barycenter_debiased",
           "barycenter_unbalanced", "bregman", "convolutional_barycenter2d",
           "convolutional_barycenter2d_debiased", "dist", "emd", "emd2", "emd2_1d", "emd_1d",
           "empirical_sinkhorn_divergence", "free_support_barycenter", "lp", "sinkhorn",
           "sinkhorn2", "sinkhorn_unbalanced", "sinkhorn_unbalanced2", "solve", "solve_sample",
           "solvers", "unbalanced", "unif", "utils", "wasserstein_1d"]
__getattr__ = _installed.fallback(__name__)
sys.meta_path.append(_installed.ModuleFinder())
