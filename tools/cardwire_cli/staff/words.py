"""One spelling for the headings and the words in cells, so that patterns need to know only that."""

from ..textfile import tidy

_SIMPLIFIED = str.maketrans(
    "號碼編稱員門時間開許週後過結準狀態啟啓掛銷離職凍鎖廢遺丟盜單暫終長無訖發權設區計總數電話機郵別樓層刪還損壞審級冊註",
    "号码编称员门时间开许周后过结准状态启启挂销离职冻锁废遗丢盗单暂终长无讫发权设区计总数电话机邮别楼层删还损坏审级册注",
)


def fold(text: str) -> str:
    """Give text in lower case, with plain letters for full-width ones, in simplified Chinese."""
    return text.lower() if text.isascii() else tidy(text).lower().translate(_SIMPLIFIED)


def quoted(cell: str, most: int = 60) -> str:
    """Quote a cell for a message, without the end of a long one."""
    return f"'{cell}'" if len(cell) <= most else f"'{cell[:most]}...'"
