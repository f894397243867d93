"""Scripts for the programs of Saadat's Power System Analysis."""
