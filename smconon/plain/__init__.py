"""The plain VECM, under the names of statsmodels' class.

Nothing is estimated here. Each class holds an *engine*, which is the object of
``CommonCycleVECM(...).fit(0)`` that does its work, and only changes names, types and defaults.
"""
