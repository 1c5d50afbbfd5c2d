"""Charts: what they show, and how they are drawn.

`spec` describes a chart as plain data, and `ranges` chooses round limits for its axes.

`text` draws a chart in a terminal's cells. It lays out the axes with `scale`, and fills the area between them
with `plot`, which takes lines from `plotter` and filled shapes from `shapes`. `image` draws the same charts
into a file.

`size_map` makes a map of N over two parameters, which `text` draws with `map_text`.

`ancestry`, `bursts` and `density` make the charts that the app's views and the command `show` share.
"""
