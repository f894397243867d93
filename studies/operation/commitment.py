"""placeholder"""


def whole_commitments(*a, **k): ...
