"""The full-screen app, which is built on Textual.

`launch` runs the app, and `shutdown` ends it. `app` takes the keys in order, and `actions` says what each key
does. The `widgets` show the run: `painter` draws the charts of one of the `views`, from the user's
`viewpoint`, and the `panels` of text go around them. The run itself belongs to the worker, in `session`.
`navigation` moves the viewpoint for the arrow keys and the mouse, and `suspension` handles Ctrl-Z.
"""
