"""The logistic model (13), from ``fit_transition``.

The non-linear terms are g(z)·[1, y(t-1)], with g(z) = 1 / (1 + exp(-slope·(z - location))). Once
the slope and the location are given, those terms are known, and every other parameter comes from
one reduced-rank regression. So the fit is a search over two numbers. Read it in this order:

1. ``likelihood``: the log-likelihood as a function of those two numbers, for a stack of samples.
   The data are a stack of one.
2. ``grid``: a quick approximation at thousands of points, which finds the likelihood's peaks.
3. ``search``: the climb to the maximum, from those peaks for the data, and by a cheaper pattern
   search for bootstrap replications.
4. ``choice``: that search for each candidate transition variable, and the choice of the best.
5. ``fitted``: the regression at the chosen slope and location, which gives all other parameters.

``results`` is what the user gets. It hands its work to ``profile`` (standard errors and intervals
for the slope and location), ``hypothesis_tests`` (on linearity and on the relations),
``responses``, ``forecast``, ``report`` (the regimes and the summary) and ``plots``.
"""
