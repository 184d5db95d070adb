"""The lessons: their file format, their numbers and formulas, their order, and the Learn tab."""
