"""Renders the workbench's templates, which may also use the report's."""

from typing import Any

from fastapi.responses import HTMLResponse

from heliotest.io.report.templating import environment


def page(template: str, status_code: int = 200, **context: Any) -> HTMLResponse:
    text = environment("heliotest.workbench").get_template(template).render(context)
    return HTMLResponse(text.encode(errors="replace"), status_code)
