"""Secures one plan by cuts: solve, run the outages, cut, and solve again."""
