"""The tiered engine, which lets species that are far above the lowest sleep. It is the fastest for a large N.

`tiers` has the idea and its words, so read it first. docs/engines.md says why this is the same model.
"""
