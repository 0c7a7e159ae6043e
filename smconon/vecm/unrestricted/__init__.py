"""The regression with no rank imposed: its terms, its lags and Johansen's step."""
