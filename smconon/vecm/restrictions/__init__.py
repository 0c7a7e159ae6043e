"""Restrictions on α and β: reading them, and estimating under them.

A call of ``test_long_run``, which is defined in `smconon.cycles.results`, takes this route:

1. `stated.StatedRestrictions.read` parses the keywords `beta`, `alpha` and `weakly_exogenous`,
   and its `at_rank` turns them into matrices, a `smconon.hypotheses.long_run.LongRunRestrictions`.
2. The model is built again with those restrictions. Its `LinearSpecification.cointegration`, in
   `smconon.vecm.fits.linear`, picks the estimator. If β only has to lie in a known space, that
   is Johansen's eigenvalue problem in `cointegration`. Otherwise `search` maximises the likelihood.
3. `smconon.cycles.long_run.long_run_test` forms the likelihood ratio of the two models. Its
   degrees of freedom are the difference between their `LinearSpecification.dimension`.
4. `smconon.vecm.testing.bootstrap.bootstrap_test` draws samples from the restricted estimate,
   has both models estimated on each, and finds the p-value.
"""
