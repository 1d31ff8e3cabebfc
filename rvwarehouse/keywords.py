"""Let a method take a request's fields as keyword arguments, so that they are declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

Fields = ParamSpec("Fields")
Owner = TypeVar("Owner")
Request = TypeVar("Request")
Result = TypeVar("Result")


def keywords_of(
    request: Callable[Fields, Request],
) -> Callable[[Callable[[Owner, Request], Result]], Callable[Concatenate[Owner, Fields], Result]]:
    """Turn `method(self, request)` into `method(self, **fields)`, for type checkers and help()."""

    def decorate(
        method: Callable[[Owner, Request], Result],
    ) -> Callable[Concatenate[Owner, Fields], Result]:
        @wraps(method)
        def call(self: Owner, /, *args: Fields.args, **kwargs: Fields.kwargs) -> Result:
            return method(self, request(*args, **kwargs))

        own = inspect.signature(method)
        parameters = [own.parameters["self"], *inspect.signature(request).parameters.values()]
        vars(call)["__signature__"] = own.replace(parameters=parameters)
        return call

    return decorate
