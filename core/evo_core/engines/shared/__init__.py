"""The pieces from which the compiled engines are built.

The model is in `decisions` (who splits and who dies), `noise` (the kicks) and `programs` (formulas). The
species are stored as `slots` and `identities` describe. The machinery is `generators` (random numbers),
`simd` (vectors), and `jit` with `cache` (compiling).
"""
