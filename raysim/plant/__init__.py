"""The whole plant's light and power, by one estimator. `estimator.py` is its outline."""
