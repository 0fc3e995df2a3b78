"""Work that pauses at its costly call, so that a batch can make that call once for many problems."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from cfsea.numerics.timing import Stopwatch

Result = TypeVar("Result")


class Call(NamedTuple):
    function: Callable[[list[Any]], tuple[list[Any], list[float]]]
    """Takes the arguments of many calls. Returns their answers, and how much of the work each one was."""
    argument: Any


class Reply(NamedTuple):
    answer: Any
    seconds: float
    cpu_seconds: float


Steps: TypeAlias = Generator[Call, Reply, Result]


def reply_to(calls: Sequence[Call]) -> list[Reply]:
    """Make these calls of one function as one, and share its time out among them."""
    clock = Stopwatch()
    answers, shares = calls[0].function([call.argument for call in calls])
    seconds, cpu_seconds = clock.elapsed() / sum(shares), clock.cpu_time() / sum(shares)
    return [Reply(answer, share * seconds, share * cpu_seconds) for answer, share in zip(answers, shares, strict=True)]


def pause_for(call: Call, clock: Stopwatch) -> Steps[Any]:
    """Return the call's answer. Of the time until then, `clock` counts only this call's share."""
    seconds, cpu_seconds = clock.elapsed(), clock.cpu_time()
    reply = yield call
    clock.set(seconds + reply.seconds, cpu_seconds + reply.cpu_seconds)
    return reply.answer


def finish(steps: Steps[Result]) -> Result:
    try:
        call = next(steps)
        while True:
            call = steps.send(reply_to([call])[0])
    except StopIteration as end:
        return end.value
