"""The tables of a study file that give it more than one state: scenarios and outages."""
