"""What the status words of ISO 7816-4 and of the PBOC purse mean."""

from .errors import CardError

# A word is looked up whole, then without its last digit, then by its first byte.
_MEANINGS = {
    0x61: "more data is waiting",
    0x62: "a warning; nothing was changed",
    0x6281: "the data may be damaged",
    0x6282: "the file ended early",
    0x6283: "the file is blocked",
    0x63: "a warning; something was changed",
    0x63C: "wrong PIN or key; the last digit counts the tries left",
    0x64: "it failed; nothing was changed",
    0x65: "it failed; something was changed",
    0x6581: "memory failure",
    0x67: "wrong length",
    0x68: "this class byte is not supported",
    0x69: "not allowed",
    0x6901: "wrong state for this command",
    0x6981: "wrong kind of file",
    0x6982: "no permission",
    0x6983: "the PIN or key is blocked",
    0x6985: "conditions of use not met",
    0x6986: "no file is selected",
    0x6988: "wrong secure messaging",
    0x6A: "wrong parameters",
    0x6A80: "wrong data",
    0x6A81: "function not supported",
    0x6A82: "no such file or application",
    0x6A83: "no such record",
    0x6A84: "no room in the file",
    0x6A88: "no such key or data",
    0x6B: "wrong parameters, or an offset beyond the file",
    0x6C: "wrong Le",
    0x6D: "unknown instruction",
    0x6E: "unknown class",
    0x6F: "it failed, for no stated reason",
    0x9302: "wrong MAC",
    0x9303: "the application is locked",
    0x9401: "the balance is too low",
    0x9402: "the transaction counter is full",
    0x9403: "no such key",
    0x9406: "no proof of that transaction",
}


def refusal(what: str, word: int) -> CardError:
    """Return the error for a status word other than 9000."""
    meaning = _MEANINGS.get(word) or _MEANINGS.get(word >> 4) or _MEANINGS.get(word >> 8)
    return CardError("%s (status %04X: %s)" % (what, word, meaning or "the card's own"), word)
