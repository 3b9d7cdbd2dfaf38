"""Plain Python values to busctl's arguments, and back from its JSON."""
from typing import Any, Iterable, Iterator


def _split(signature: str) -> Iterator[str]:
    """The complete types of a signature: "ua(ui)" is "u" and "a(ui)"."""
    start = depth = 0
    for end, code in enumerate(signature, 1):
        depth += (code in "({") - (code in ")}")
        if depth == 0 and code != "a":
            yield signature[start:end]
            start = end


def to_words(signature: str, values: Iterable[Any]) -> Iterator[str]:
    """Arrays are lists or dicts, structs are tuples, and a variant is a pair: ("t", 4096)."""
    for kind, value in zip(_split(signature), values, strict=True):
        if kind[0] == "a":
            yield str(len(value))
            for item in value.items() if kind[1] == "{" else value:
                yield from to_words(kind[1:], [item])
        elif kind[0] in "({":
            yield from to_words(kind[1:-1], value)
        elif kind == "v":
            yield value[0]
            yield from to_words(value[0], [value[1]])
        else:
            yield str(value).lower() if kind == "b" else str(value)


def from_json(value: Any) -> Any:
    """Replaces every variant by its content."""
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if isinstance(value, dict):
        if value.keys() == {"type", "data"} and isinstance(value["type"], str):
            return from_json(value["data"])
        return {key: from_json(item) for key, item in value.items()}
    return value
