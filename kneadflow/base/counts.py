"""Numbers of things in messages."""


def count_of(number: int, noun: str) -> str:
    """Return `1 chunk` or `1,000 chunks`, for a noun whose plural ends in s."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
