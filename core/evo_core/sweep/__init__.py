"""Many runs: a grid of points, run on threads or a cluster, into a folder that can be resumed."""
