"""The dense engine, which kicks every barrier in every step. It is the fastest engine for a small N."""
