"""The resampling engine and the null distributions."""
