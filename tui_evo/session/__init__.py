"""The app's side of a run: everything between the keys and the simulation.

One thread, the `worker`, owns the run. The screen posts commands to the worker, and gets a `frame` back to
draw. The worker's commands act on a `session`, which joins the other modules here. Start with those three.
"""
