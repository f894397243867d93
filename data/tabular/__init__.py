"""The one reader of tables in text: their delimiter, their records and their numbers."""
