"""The only code that opens input files and writes result folders."""
