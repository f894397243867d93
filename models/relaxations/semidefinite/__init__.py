"""The semidefinite relaxation of one region of a study. docs/proof.md has the equations."""
