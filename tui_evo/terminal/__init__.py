"""The terminal itself: the connection to it, what it can show, and printing on it.

Nothing here knows about the model. The app uses `connection`, `input_decoder`, `cells` and `textual_adapter`.
The other commands use `output` and `progress`. Both use `glyphs`, `lines` and `job_control`.
"""
