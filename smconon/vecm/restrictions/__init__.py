"""Restrictions on α and β: reading them, and estimating under them.

`stated` parses the keywords `beta`, `alpha` and `weakly_exogenous`. If β only has to lie in a known
space, the estimate is Johansen's eigenvalue problem in `cointegration`. Otherwise `search`
maximises the likelihood. `LinearSpecification.cointegration`, in `vecm.fits.linear`, picks between
them. The route from ``test_long_run`` to its p-value is at the top of `smconon.cycles.long_run`.
"""
