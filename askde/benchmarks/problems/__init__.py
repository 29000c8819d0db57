"""What optimizers are compared on, and the meter that stands between a problem and an optimizer."""
