"""Read a request's form or query into settings, with the faults that a settings file would get."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar, get_origin
from urllib.parse import unquote

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import UploadFile
from starlette.formparsers import FormParser, MultiPartException, MultiPartParser

from api.web.refusals import RefusalError
from planner.errors import Fault, InputError
from planner.files.base.source import Upload
from planner.files.base.text import tidy
from planner.validation import Document
from planner.wording import quoted

Model = TypeVar("Model", bound=BaseModel)
Fields = list[tuple[str, str | Upload]]

#: A large hospital's timetable and surgeons take a few thousand.
_MAX_FIELDS = 20_000
_AS_FORM = "Send the fields and files as multipart/form-data"


class _InMemory(MultiPartParser):
    """Starlette would move a large upload to a temporary file, and a list names patients."""

    spool_max_size = sys.maxsize


async def posted(request: Request) -> Fields:
    """The form's fields in order, less those that a browser sends for an input left empty."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    try:
        if kind == "multipart/form-data":
            form = await _InMemory(
                request.headers, request.stream(), max_files=8, max_fields=_MAX_FIELDS
            ).parse()
        elif kind == "application/x-www-form-urlencoded":
            form = await FormParser(
                request.headers, request.stream(), max_fields=_MAX_FIELDS
            ).parse()
        elif await request.body():
            raise RefusalError(415, "bad-input", "The body is not a form", _AS_FORM)
        else:
            return []
    except MultiPartException as error:
        cause = f"The form cannot be read: {error.message}"
        raise RefusalError(400, "bad-input", cause, _AS_FORM) from None
    fields = [(name, await _content(name, value)) for name, value in form.multi_items()]
    await form.close()
    return [(name, value) for name, value in fields if value != ""]


async def _content(field: str, value: str | UploadFile) -> str | Upload:
    if isinstance(value, str):
        return value
    name = tidy(value.filename or "").replace("\\", "/").rpartition("/")[2][-120:]
    data = await value.read()
    return Upload(name or field, data) if name or data else ""


def settings(model: type[Model], fields: Iterable[tuple[str, Any]]) -> Model:
    data: dict[str, Any] = {}
    for name, value in fields:
        known = model.model_fields.get(name)
        if known and get_origin(known.annotation) is tuple:
            data.setdefault(name, []).append(value)
        elif known and name in data:
            raise InputError(Fault(f"The key {quoted(name)} is given twice", "Give it once"))
        else:
            data[name] = value
    return Document(None, data).settings(model)


def queried(request: Request, model: type[Model]) -> Model:
    return settings(model, (pair for pair in request.query_params.multi_items() if pair[1]))


def campaign_name(name: str) -> str:
    """The guard leaves a slash within a name encoded, so that it passes the router."""
    return unquote(name)


def described(
    query: type[BaseModel] | None = None, form: type[BaseModel] | None = None
) -> dict[str, Any]:
    """A route's OpenAPI for what `queried` and `posted` read."""
    extra: dict[str, Any] = {}
    if query:
        extra["parameters"] = [
            {"name": name, "in": "query", "description": s.pop("description", ""), "schema": s}
            for name, s in _schema(query)["properties"].items()
        ]
    if form:
        schema = _schema(form)
        content = {"multipart/form-data": {"schema": schema}}
        extra["requestBody"] = {"required": "required" in schema, "content": content}
    return extra


def _schema(model: type[BaseModel]) -> dict[str, Any]:
    """A form has no null: a field is simply left out."""

    def plain(field: Mapping[str, Any]) -> dict[str, Any]:
        merged = {**field.get("anyOf", [{}])[0], **field}
        unwanted = ("anyOf", "title", "ge", "lt")
        return {k: v for k, v in merged.items() if k not in unwanted and v not in (None, [])}

    schema = model.model_json_schema()
    return schema | {"properties": {k: plain(v) for k, v in schema["properties"].items()}}
