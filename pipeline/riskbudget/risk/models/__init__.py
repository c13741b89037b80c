"""The ways to store a covariance, each with its estimators."""
