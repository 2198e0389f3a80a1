"""Random numbers that are the same in every interpreter."""

_MASK = 0xFFFFFFFF


class Prng:
    """Marsaglia's 32-bit xorshift."""

    def __init__(self, seed: int) -> None:
        # Multiplying spreads neighbouring seeds apart; the state must not be zero.
        self._state = ((seed + 1) * 0x9E3779B1 & _MASK) or 1

    def below(self, limit: int) -> int:
        """Return a number from 0 to `limit` - 1."""
        state = self._state
        state ^= state << 13 & _MASK
        state ^= state >> 17
        state ^= state << 5 & _MASK
        self._state = state
        return state * limit >> 32

    def take(self, count: int) -> bytes:
        """Return `count` random bytes."""
        return bytes([self.below(256) for _ in range(count)])
