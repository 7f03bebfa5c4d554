"""The paper's lp-constrained total least squares (TLS) detector."""
