"""The arrays that follow from an estimate: coefficients, residuals and covariances."""
