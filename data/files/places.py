"""Validates the lists of buses, branches and generators in a study file."""

from typing import Any

from pydantic import PlainValidator


def places_or(*words: str, example: str = '[4, "6-9"]', empty: bool = False) -> PlainValidator:
    """A validator that takes a list of places, one place alone, or one of the words."""

    def check(value: Any) -> Any:
        """Returns the word in lower case, or the places as a list of plain ints and strings."""
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        value = value.tolist() if hasattr(value, "tolist") else value
        places = list(value) if isinstance(value, list | tuple | range) else [value]
        places = [place.item() if hasattr(place, "item") else place for place in places]
        if not (places or empty) or not all(type(place) in (int, str) for place in places):
            word = f'"{words[0]}" or ' if words else ""
            raise ValueError(f"expected {word}a list such as {example}, not {value!r}")
        return places

    return PlainValidator(check)
