"""What lies behind view 7, the map of the theory's N over two parameters. `views/map.py` draws the view.

`plane` chooses the two parameters and their values, `solver` solves the theory at those values, and `export`
writes the result as CSV.
"""
