"""Plans the restore of a Classic card."""

from collections.abc import Sequence
from functools import partial

from cardwire.access import sector_blocks
from cardwire.classic import Key

from ..dumps import Dump
from ..errors import Failure, InputError
from ..keyfile import Secrets
from ..sectors import ACCESS, KEYS, USER_BYTE, looks_like_trailer, rights, sector_of
from ..terminal import progress
from .keys import Keyring, Sector
from .plan import Plan, verify
from .sizes import IF_LARGER

_MIDDLE = slice(KEYS["A"].stop, KEYS["B"].start)


def check_trailers(dump: Dump, sectors: Sequence[int]) -> None:
    """Refuse a dump whose trailers would put a guess or a ruinous pattern on a card."""
    for sector in sectors:
        block = sector_blocks(sector)[-1]
        if set(dump.blocks[block]) == {None}:
            continue
        if not (trailer := dump.known(block)):
            lacks = [f"key {kind}" for kind in KEYS if not dump.key(sector, kind)]
            raise InputError(
                f"the dump does not know {' or '.join(lacks) or 'the access bits'} of sector "
                f"{sector}; leave out --trailers, or choose other sectors with --sector"
            )
        if not looks_like_trailer(trailer):
            raise InputError(
                f"sector {sector} has inconsistent access bits, which would block it for good"
            )


def plan_classic(
    ring: Keyring, dump: Dump, sectors: Sequence[int], trailers: bool, permanent: bool
) -> Plan:
    """Find what differs, and a key that may write each. Nothing is written."""
    plan = Plan("block")
    last = Plan("block")  # Trailers come last, so that a cut leaves few new keys.
    with progress("Checking", len(sectors)) as advance:
        for number in sectors:
            *data_blocks, trailer = sector_blocks(number)
            wanted = [block for block in data_blocks if block] + [trailer] * trailers
            known = [block for block in wanted if dump.known(block)]
            plan.unknown += [block for block in wanted if block not in known]
            if known:
                if trailer >= ring.tag.blocks:
                    raise Failure(
                        f"the dump has a sector {number}, and this card does not; "
                        f"choose the sectors with --sector, or, {IF_LARGER}"
                    )
                sector = ring.must_open(number)
                for block in known:
                    data = dump.known(block) or b""
                    if block == trailer:
                        _plan_trailer(last, ring, sector, data, permanent)
                    else:
                        _plan_block(plan, ring, sector, block, data)
            advance()
    plan.writes |= last.writes
    plan.same = sorted(plan.same + last.same)
    return plan


def _plan_block(plan: Plan, ring: Keyring, sector: Sector, block: int, data: bytes) -> None:
    if ring.tag.read(block, key=sector.need_key("read", block)) == data:
        plan.same.append(block)
    else:
        plan.writes[block] = partial(
            write_block, ring, block, data, sector.need_key("write", block)
        )


def write_block(ring: Keyring, block: int, data: bytes, key: Key) -> None:
    """Write a data block and read it back, which a key that may write it may always do."""
    ring.tag.write(block, data, key=key)
    verify(ring.tag.read(block, key=key) == data, "block", block)


def _plan_trailer(plan: Plan, ring: Keyring, sector: Sector, new: bytes, permanent: bool) -> None:
    block, old = sector.blocks[-1], sector.trailer()
    if old == tuple(new):
        plan.same.append(block)
        return
    # A card takes the parts that the key may write and silently keeps the others.
    if any(old[part] != tuple(new[part]) for part in KEYS.values()):
        key = sector.need_key("write keys", block)
    if old[_MIDDLE] != tuple(new[_MIDDLE]):
        key = sector.need_key("write access bits", block)
        if not (permanent or rights(block, new[ACCESS])["write access bits"]):
            raise Failure(
                f"sector {sector.number}'s access bits could never be changed again; "
                "add --permanent if that is meant"
            )
    plan.writes[block] = partial(_write_trailer, ring, block, new, key)


def _write_trailer(ring: Keyring, block: int, new: bytes, key: Key) -> None:
    number, keys = sector_of(block), [new[part] for part in KEYS.values()]
    # The plan has seen to it that permanent bits were asked for, or are there already.
    ring.tag.write_trailer(
        number, *keys, new[ACCESS], user_byte=new[USER_BYTE], permanent=True, key=key
    )
    sector = Keyring(ring.tag, Secrets(keys)).open(number)
    verify(sector is not None and sector.trailer() == tuple(new), "block", block)
