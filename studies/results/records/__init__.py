"""What each command reports, as typed records. The JSON and docs/result-keys.md follow from them.

A field's docstring is its entry in the manual. A field with a default is a key only once it is set.
"""
