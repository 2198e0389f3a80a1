"""Names for the type checker. Nothing imports this file at run time."""

from collections.abc import Callable, Coroutine, Generator
from typing import Any, Concatenate, Generic, Protocol, TypeAlias, overload

from typing_extensions import ParamSpec, TypeVar

from ._dialect import Card
from ._reader import Runner
from .asyncreader import AsyncRunner

T = TypeVar("T")
P = ParamSpec("P")
Bytes: TypeAlias = bytes | bytearray | memoryview

# (command, size of the reply's data, *fields), each field a byte's value or a run of bytes.
Request: TypeAlias = tuple[Any, ...]

# An operation. It yields a Request and is sent the reply's status, or it yields a pause in ms.
# During a negative pause, others may use the reader.
Steps: TypeAlias = Generator[Request | int, int, T]

# Work in progress that yields how many microseconds it wants to be left alone.
Waits: TypeAlias = Generator[int, None, T]

# The runner behind a reader, a card or a card class, which decides whether results are awaited.
AnyRunner: TypeAlias = Runner | AsyncRunner
R = TypeVar("R", bound=AnyRunner, default=Any, covariant=True)

class HasRunner(Protocol[R]):
    @property
    def runner(self) -> R: ...

_Card = TypeVar("_Card", covariant=True)
_Maybe = TypeVar("_Maybe", covariant=True)
_Owner = TypeVar("_Owner", bound=HasRunner[Any])

class Result(Any, Generic[T]):  # type: ignore[misc]
    """What a runner returns. `operation` shows it to callers as a T, or as a coroutine."""

class _Operation(Generic[P, T]):
    @overload
    def __get__(self, owner: None, kind: object) -> Callable[..., Any]: ...
    @overload
    def __get__(self, owner: HasRunner[Runner], kind: object) -> Callable[P, T]: ...
    @overload
    def __get__(
        self, owner: HasRunner[AsyncRunner], kind: object
    ) -> Callable[P, Coroutine[Any, Any, T]]: ...

class _CardOperation(Generic[P, T]):
    @overload
    def __call__(self, card: HasRunner[Runner], *args: P.args, **keywords: P.kwargs) -> T: ...
    @overload
    def __call__(
        self, card: HasRunner[AsyncRunner], *args: P.args, **keywords: P.kwargs
    ) -> Coroutine[Any, Any, T]: ...

class _Wait(Protocol[_Card, _Maybe]):
    @overload
    def __call__(self, timeout_ms: None = None) -> _Card: ...
    @overload
    def __call__(self, timeout_ms: int) -> _Maybe: ...

class _WaitOperation:
    @overload
    def __get__(
        self, owner: HasRunner[Runner], kind: object
    ) -> _Wait[Card[Runner], Card[Runner] | None]: ...
    @overload
    def __get__(
        self, owner: HasRunner[AsyncRunner], kind: object
    ) -> _Wait[
        Coroutine[Any, Any, Card[AsyncRunner]], Coroutine[Any, Any, Card[AsyncRunner] | None]
    ]: ...

def wait_operation(method: object) -> _WaitOperation: ...  # with no timeout, there is a card
def operation(method: Callable[Concatenate[Any, P], Result[T]]) -> _Operation[P, T]: ...
@overload
def card_operation(
    function: Callable[Concatenate[_Owner, P], Result[T]],
) -> _CardOperation[P, T]: ...
@overload
def card_operation(
    function: Callable[Concatenate[Any, _Owner, P], Result[T]],
) -> _CardOperation[P, T]: ...
