"""Propagation models and the synthetic instances built on them."""
