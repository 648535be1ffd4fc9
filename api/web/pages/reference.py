"""The API's reference, made from its own OpenAPI description."""

from fastapi import APIRouter, Request, Response

from api.web.pages.rendering import page

router = APIRouter()


@router.get("/api")
def reference(request: Request) -> Response:
    return page(request, "reference.html", api=request.app.openapi())
