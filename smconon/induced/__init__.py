"""Induced-order cointegration: a monotone long-run link (Escribano, Santos and Sipols 2008)."""
