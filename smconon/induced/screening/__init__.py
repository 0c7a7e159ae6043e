"""The test for every pair of a panel."""
