"""The null distributions: walks with no long-run link."""
