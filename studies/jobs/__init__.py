"""The jobs that workers do, and the solvers that do them."""
