"""Covariance and correlation matrices.

Each is completed from a triangle, and refused unless it can be what it is given as.
"""

from riskbudget.load.matrices.given import MatrixInput
from riskbudget.load.matrices.read import CheckedMatrix, read_matrix

__all__ = ["CheckedMatrix", "MatrixInput", "read_matrix"]
