"""The part of MATLAB that case files use. It is read, never run."""
