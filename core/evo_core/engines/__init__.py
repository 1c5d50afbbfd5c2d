"""The engines: the ways to compute the model's steps. All of them compute the same model.

`base` says what an engine is, and `choice` says which engine a run uses. Read `reference` first, which has
the six rules in plain NumPy; `reference_engine` makes an engine of them. Then read `dense`, `web` and
`tiered`, whose steps are *kernels*: functions that numba compiles to machine code. The kernels are built from
the pieces in `shared`.
"""
