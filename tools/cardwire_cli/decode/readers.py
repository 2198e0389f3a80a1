"""The protocol tables, by the readers' names on the command line."""

from . import jmy602a, mifare522, pn532, zlg500b, zlg600, zlg600a_dcp, zsn603

PROTOCOLS = {
    "zlg600a-dcp": zlg600a_dcp.PROTOCOL,
    "mifare522": mifare522.PROTOCOL,
    "zlg500b": zlg500b.PROTOCOL,
    "zsn603": zsn603.PROTOCOL,
    "jmy602a": jmy602a.PROTOCOL,
    "zlg600": zlg600.PROTOCOL,
    "pn532": pn532.PROTOCOL,
}
