"""The app's Textual widgets: the `dashboard` with its `canvas`, and the dialogs that open over it."""
