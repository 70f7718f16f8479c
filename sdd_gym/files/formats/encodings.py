"""Which of the older encodings a text is in, where it is no Unicode."""

import contextlib
import re

WESTERN = "Windows-1252"
CODECS = {WESTERN: "cp1252", "Shift-JIS": "cp932", "GBK": "gb18030"}
SAMPLE_CHARACTERS = 20_000
MOSTLY = 0.7
# The first bytes of each standard's punctuation, kana and everyday characters.
_EVERYDAY = {
    "Shift-JIS": {0x81, 0x82, 0x83, *range(0x88, 0x99)},
    "GBK": {0xA1, 0xA3, *range(0xB0, 0xD8)},
}
_RUN = re.compile(r"([A-Za-z]?)([^\x00-\x7f]+)(?=([A-Za-z]?))")


def legacy_encoding(data: bytes) -> str:
    """Many bytes are valid in all three, but only the right one makes everyday characters."""
    shares = {name: _everyday_share(data, name) for name in _EVERYDAY}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= MOSTLY else WESTERN


def _everyday_share(data: bytes, name: str) -> float:
    everyday = seen = 0
    with contextlib.suppress(UnicodeError):
        for run in _RUN.finditer(data.decode(CODECS[name])):
            before, characters, after = run.groups()
            # An accent or a curly quote in a Latin word would pass for one character.
            if len(characters) > 1 or not (before or after):
                everyday += sum(_is_everyday(character, name) for character in characters)
            seen += len(characters)
            if seen > SAMPLE_CHARACTERS:
                break
    return everyday / max(seen, 1)


def _is_everyday(character: str, name: str) -> bool:
    code = character.encode(CODECS[name])
    return len(code) == 2 and code[0] in _EVERYDAY[name] and (name != "GBK" or code[1] > 0xA0)
