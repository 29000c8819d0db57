"""What the evaluations already made say about the design. Arrays in, numbers out."""
