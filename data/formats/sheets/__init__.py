"""MATPOWER's tables in a workbook, or in a folder of CSV files."""
