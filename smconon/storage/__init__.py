"""The files of saved results."""
