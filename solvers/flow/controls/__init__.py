"""Power flows with a case's automatic controls."""
