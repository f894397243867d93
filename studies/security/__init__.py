"""Secures one plan against every outage, by cuts or by explicit states."""
