"""Common cycles in a cointegrated system (Christensen, Hurn and Pagan 2009).

Numbers in brackets, such as (16), are equations of that paper. The code uses these names:

``tau``, ``count``
    The cofeature vectors τ, one in each column, and their number s.
``factor``
    The triangular factor R, (samples, width, width), of the columns of a `LagDesign`. R'R is their
    moment matrix, so every regression can be run on R in place of the data. The data are a stack
    of one sample, and a bootstrap's replications a stack of many.
``fast``
    True for replications, which may use cheaper arithmetic and a narrower search than the data.

`model` and `results` hold the public classes. `joint.estimate` is the estimator behind every fit
and every likelihood ratio, and `hypothesis_tests` takes a statistic to its p-value.
"""
