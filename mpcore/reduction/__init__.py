"""The reduced basis, Rayleigh–Ritz in it with true residuals, and the theorems that bound its errors.

The callers bring their own points, their greedy loop and their measure of error. Vectors are rows.
"""
