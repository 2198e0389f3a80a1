"""The NDEF records that phones act on, in words, and where a Wi-Fi password lies in one."""

import quopri
import re

import ndef as ndeflib

from cardwire import ndef

_WELL_KNOWN, _ABSOLUTE_URI, _EXTERNAL = 1, 3, 4
_ANDROID_APP = b"android.com:pkg"
_WIFI = "application/vnd.wfa.wsc"
_VCARDS = ("text/vcard", "text/x-vcard")
_VCARD_FRAME = ("BEGIN", "END", "VERSION", "PRODID")
_HIDDEN = "********"
# The attribute Network Key, and the first byte of its length.
_NETWORK_KEY = re.compile(rb"(?=\x10\x27\x00([\x01-\x40]))")
# The form of a QR code, which some apps write as a text or a URI.
_WIFI_TEXT = r"(WIFI:(?:(?:[^\\;]|\\.)*;)*?P:)((?:[^\\;]|\\.)+)"


def summarise(record: ndef.Record, show_keys: bool) -> str | None:
    """Give a line for a record that is neither a URI nor a text, if its kind is known and sound."""
    mime = (record.mime or "").lower().partition(";")[0].strip()
    try:
        if (record.tnf, record.type) == (_WELL_KNOWN, b"Sp"):
            return _poster(record)
        if (record.tnf, record.type.lower()) == (_EXTERNAL, _ANDROID_APP):
            return f"Android app  {record.payload.decode()}"
        if record.tnf == _ABSOLUTE_URI and not record.payload:
            return f"URI  {record.type.decode()}"
        if mime == _WIFI:
            return _wifi(record.payload, show_keys)
        if mime in _VCARDS:
            return _vcard(record.payload)
        if mime.startswith("text/") or mime == "application/json":
            return f"MIME  {mime}  {record.payload.decode()}"
    # ndeflib lets these through from a damaged payload.
    except (ndeflib.DecodeError, ValueError, LookupError, TypeError, AttributeError):
        pass
    return None


def password_bytes(data: bytes) -> set[int]:
    """Give the places in `data` of any Wi-Fi password, even in a message that is cut or damaged."""
    spans = [found.span(2) for found in re.finditer(_WIFI_TEXT.encode(), data)]
    if (start := data.lower().find(_WIFI.encode())) >= 0:
        spans += [
            (key.end(1), key.end(1) + key[1][0]) for key in _NETWORK_KEY.finditer(data, start)
        ]
    return {place for span in spans for place in range(*span)}


def without_password(text: str) -> str:
    """Hide the password in a text such as WIFI:S:name;P:password;;."""
    return re.sub(_WIFI_TEXT, rf"\1{_HIDDEN}", text)


def _decoded(record: ndef.Record) -> ndeflib.Record:
    return next(ndeflib.message_decoder(ndef.encode([record]), errors="relax"))


def _poster(record: ndef.Record) -> str:
    poster = _decoded(record)
    titles = [f"({language}) {title}" for language, title in poster.titles.items()]
    action = [f"action: {poster.action}"] if poster.action else []
    return "  ".join(["Smart poster", poster.resource.iri, *titles, *action])


def _wifi(payload: bytes, show_keys: bool) -> str | None:
    record = _decoded(ndef.mime(_WIFI, payload))
    networks = []
    for index in range(len(record.get("credential") or ())):
        credential = record.get_attribute("credential", index)
        parts = [credential.get_attribute("ssid").value.decode(errors="replace")]
        if security := credential.get_attribute("authentication-type"):
            parts.append("/".join(security.value[1:]))
        if key := b"".join(credential.get("network-key") or ()):
            parts.append(f"password {key.decode(errors='replace') if show_keys else _HIDDEN}")
        networks.append("  ".join(parts))
    return f"Wi-Fi  {'; '.join(networks)}" if networks else None


def _vcard(payload: bytes) -> str | None:
    lines: list[bytes] = []
    for line in payload.splitlines():
        if lines and lines[-1].endswith(b"=") and b"QUOTED-PRINTABLE" in lines[-1].upper():
            lines[-1] = lines[-1][:-1] + line
        elif lines and line[:1] in (b" ", b"\t"):
            lines[-1] += line[1:]
        else:
            lines.append(line)
    fields = []
    for head, _, value in (line.partition(b":") for line in lines):
        name, *parameters = head.decode().upper().split(";")
        if "ENCODING=QUOTED-PRINTABLE" in parameters or "QUOTED-PRINTABLE" in parameters:
            value = quopri.decodestring(value)
        charset = next((p[8:] for p in parameters if p.startswith("CHARSET=")), "utf-8")
        parts = re.split(r"(?<!\\);", value.decode(charset, "replace"))
        words = re.sub(r"\\(.)", r"\1", " ".join(filter(None, parts)).replace("\\n", " "))
        is_picture = any(p in ("ENCODING=B", "ENCODING=BASE64") for p in parameters)
        if words and name not in _VCARD_FRAME:
            is_picture |= words.startswith("data:")
            fields.append(f"{name.rpartition('.')[2]}: {'(embedded)' if is_picture else words}")
    return f"vCard  {'; '.join(fields)}" if fields else None
