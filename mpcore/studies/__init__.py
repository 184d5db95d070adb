"""The paper's experiments, one module each. They return plain numbers and draw nothing."""
