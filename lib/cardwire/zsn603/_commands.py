"""What the ZSN603's five classes of native commands have in common."""

from .._core import R, const, generic
from .._native import Native
from ..classic import check_key
from ._extras import Zsn603Extras
from .keys import AesKey

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from .._core.field import Field
    from .._core.types import AnyKey
    from ..classic import Key


@generic
class Zsn603Commands(Native[R]):
    """Some of a ZSN603's commands. It must be the first base class, since it overrides Native."""

    _NAME = "ZSN603"
    _extras: Zsn603Extras

    def _fits(self, field: "Field") -> bool:
        return isinstance(field.extras(), Zsn603Extras)  # as a ZLG600's are too

    def _check_key(self, key: "AnyKey | None") -> "Key":
        """Accept an AesKey too. A request carries it just as it does a Key."""
        return key if isinstance(key, AesKey) else check_key(self._field.dialect, key)  # type: ignore[return-value]
