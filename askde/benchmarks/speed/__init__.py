"""The time and memory that an optimizer itself takes."""
