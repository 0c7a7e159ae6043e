"""The shape of the link: its estimate, its bands and the test of its linearity."""
