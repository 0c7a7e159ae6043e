"""Real series to try the models on."""

from importlib.resources import files

import pandas as pd

__all__ = ["us_monthly"]


def us_monthly() -> pd.DataFrame:
    """US interest rates and price indexes, monthly, 1947-01 to 2022-09.

    Returns
    -------
    DataFrame
        On a monthly ``PeriodIndex``, with NaN before a series begins. The columns bear
        their FRED names.

    Notes
    -----
    Rates, in per cent a year, are from the Federal Reserve Board's release H.15:
    ``FEDFUNDS`` (federal funds), ``MPRIME`` (bank prime loans), ``TB3MS`` and ``TB6MS``
    (Treasury bills), and ``GS1``, ``GS3``, ``GS5`` and ``GS10`` (Treasury yields by years
    to maturity).

    Prices are from the US Bureau of Labor Statistics: ``CPIAUCNS`` and ``CPIAUCSL``
    (consumer prices, unadjusted and seasonally adjusted), and ``PPIACO`` and ``PPIENG``
    (producer prices of all commodities, and of fuels and power).

    These are US government statistics, in the October 2022 vintage of FRED (Federal Reserve
    Bank of St. Louis) as distributed with gretl 2022c.

    Examples
    --------
    >>> from smconon import datasets
    >>> datasets.us_monthly().loc["1980-01", ["FEDFUNDS", "GS10"]].tolist()
    [13.82, 10.8]
    """
    with files(__name__).joinpath("us_monthly.csv").open("rb") as file:
        frame = pd.read_csv(file, index_col="date")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="M"))
