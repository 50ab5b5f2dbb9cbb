"""Bare point sets, in any dimension: subsampling, and measures of regularity."""

from .regularity import comparative_regularity, local_regularity
from .subsampling import METHODS, subsample, subsample_levels

__all__ = ["METHODS", "comparative_regularity", "local_regularity", "subsample", "subsample_levels"]
