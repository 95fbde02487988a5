"""PID tuning: settings that hold over a model's range, their predicted response, and the vendors' forms.

`plant` linearizes the model at several setpoints. `optimum` finds the settings from the frequency responses
in `spectrum`. `assessment` checks them on the nonlinear model, and `tuning` runs these steps in turn.
"""
