"""A case's samples, posed from its chunks of channels and of its scheme's choices."""

from collections.abc import Iterator
from typing import Any

from cfsea.errors import InputError
from cfsea.problems.base import Problem
from cfsea.stored.chunks import Span, spans_in
from cfsea.stored.posing import Sample, stored_samples
from pipeline.cache import storage
from pipeline.layout import RESULTS, SCHEMES


def samples(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[Sample]:
    """Yield the problems of the samples in `span`."""
    return stored_samples(RESULTS, recipe, channels, span, storage.open_chunk)


def shapes_of(problem: Problem) -> str:
    """Describe the shapes in which all of a scheme's problems must agree."""
    arrays = {"h": problem.h.mean if problem.is_statistical else problem.h, "the limits": problem.power_limits}
    if problem.error_covariance is not None:
        arrays["error_covariance"] = problem.error_covariance
    return ", ".join([f"w {problem.beam_shape}", *(f"{name} {array.shape}" for name, array in arrays.items())])


def check_same_shapes(scheme: dict[str, Any], shapes: dict[str, int]) -> None:
    """Refuse a scheme whose problems have several `shapes`. Each comes with a sample that has it."""
    if len(shapes) > 1:
        (one, first), (other, second) = list(shapes.items())[:2]
        raise InputError(
            f"The scheme {scheme.get('function') or scheme['method']} gave sample {first} the shapes {one}, but sample "
            f"{second} {other}. All samples must end with the same shapes. To leave users or APs out, use admitted or "
            "serving."
        )


def first_chosen(recipe: dict[str, Any], channels: dict[str, Any]) -> Sample | None:
    """Return the first sample for which a case's scheme returned a problem. All others must have its shapes."""
    folder = SCHEMES / recipe["scheme_key"]
    shapes: dict[str, int] = {}
    for span in spans_in(folder):
        for number, text in enumerate(storage.read(folder, ["shapes"], *span)["shapes"], span.start):
            shapes.setdefault(text, number)
    shapes.pop("", None)
    check_same_shapes(recipe["scheme"], shapes)
    return next((next(samples(recipe, channels, Span(number, number + 1))) for number in shapes.values()), None)
